"""The entry point of every node process: `python -m camweave.ros NODE... --ros-args -p ...`."""

import os
import signal
import sys
import threading

# Before the slow imports, so that an early Ctrl-C prints no traceback.
stop = threading.Event()
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda *_: stop.set())
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from camweave.ros.launch.process import run  # noqa: E402

status = run(sys.argv, stop)
sys.stderr.flush()
os._exit(status)  # a thread may be stuck in a camera driver
