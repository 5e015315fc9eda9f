"""One site on three hosts, each a network namespace that runs `camweave up --host`."""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml

from camweave.io.inputs.bags.reader import Bag
from camweave.ros.messages.interfaces import message_class
from camweave.tools.evaluate.scores import score
from camweave.tools.simulate.write import write_simulation
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
import namespaces
from running import launched, observing

HOSTS = {"lobby_east": "east", "lobby_west": "west", "gallery": "server"}


def play(observer, bag):
    """Stand in for the three camera drivers, in real time."""
    topics = {name: kind for name, (kind, _) in bag.topics.items() if name.endswith("compressed")}
    drivers = {
        t: observer.node.create_publisher(message_class(k), t, 10) for t, k in topics.items()
    }
    observer.wait(lambda: all(driver.get_subscription_count() for driver in drivers.values()))
    lead = time.monotonic() + 3 - bag.start
    for message in bag.messages(drivers):
        time.sleep(max(message.time + lead - time.monotonic(), 0))
        drivers[message.topic].publish(bytes(message.data))


def trial(folder, stack):
    write_simulation(folder, 0, scene="small")
    site = yaml.safe_load((folder / "site.yaml").read_text()) | {"host": "server"}
    for camera, host in HOSTS.items():
        site["cameras"][camera]["host"] = host
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    namespaces.make_bridge()
    observer, runs = stack.enter_context(observing()), {}
    for number, name in enumerate(HOSTS.values()):
        enter = namespaces.Host(number, None, stack).enter
        out = ["--out", folder / "out"] if name == "server" else []
        command = *enter, sys.executable, "-m", "camweave", "up", folder / "site.yaml"
        runs[name] = stack.enter_context(launched(*command, "--host", name, *out))
    observer.wait(lambda: len(observer.statuses) == 12)
    nodes = sum(len(run.nodes()) for run in runs.values())
    play(observer, Bag(folder / "bag"))
    time.sleep(12)  # silence ends the last tracks
    statuses = {name: run.stop() for name, run in runs.items()}
    if any(statuses.values()):
        sys.exit(f"the hosts' exit statuses are {statuses}")
    row = len(runs), nodes, score(folder, folder / "out")["floor_people"]["IDF1"]
    write_table("hosts.people", ["hosts", "nodes", "floor IDF1 of people"], [row])


def main():
    if sys.argv[1:] == ["inside"]:
        with ExitStack() as stack:
            trial(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
    elif reason := namespaces.obstacle():
        sys.exit(f"this benchmark cannot run here: {reason}")
    else:
        command = [*namespaces.UNSHARE, sys.executable, __file__, "inside"]
        subprocess.run(command, env=namespaces.environment(), check=True)


if __name__ == "__main__":
    main()
