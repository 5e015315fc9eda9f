"""The released form of `camweave warm-up`: `python -m camweave.warm_up`."""

from camweave.runtime.warm_up import warm_up

if __name__ == "__main__":
    warm_up()
