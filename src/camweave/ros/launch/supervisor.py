"""What `camweave up` does in place of `ros2 launch`: start, restart and stop the processes."""

import logging
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from camweave.ros.launch.plan import Process

log = logging.getLogger(__name__)

_LONGEST_BACK_OFF_SECONDS = 30.0
_STEADY_SECONDS = 60.0  # a process that lived this long starts its back-off afresh
_DEATHS_THAT_END_A_REPLAY = 4
_PATIENCE_SECONDS = 10.0


@dataclass
class _Child:
    process: Process
    running: "subprocess.Popen[bytes] | None" = None
    due: float = 0.0  # when to start, or when it did
    deaths: int = 0


def supervise(processes: Sequence[Process], stop: threading.Event) -> int:
    """Keep the processes running until `stop` is set or a replay ends; give the exit status."""
    children = [_Child(process) for process in processes]
    replay = any(process.ends_run for process in processes)
    status: int | None = None
    try:
        while status is None and not stop.is_set():
            status = next((s for c in children if (s := _tend(c, replay)) is not None), None)
            time.sleep(0.1)
    finally:
        stopped = _stop(children)
    return status or stopped


def _tend(child: _Child, replay: bool) -> int | None:
    """Start the child if that is due. Give an exit status if it ends the run."""
    now = time.monotonic()
    if child.running is None:
        if now >= child.due:
            # In a session of its own, Ctrl-C reaches only us, and we stop the nodes.
            command = child.process.command
            child.running = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, start_new_session=True
            )
            child.due = now
        return None
    status = child.running.poll()
    if status is None:
        return None
    child.running = None
    child.deaths = 1 if now - child.due > _STEADY_SECONDS else child.deaths + 1
    if status == 2 or (child.process.ends_run and status == 0):
        return status
    if child.process.ends_run or (replay and child.deaths >= _DEATHS_THAT_END_A_REPLAY):
        log.error("%s ended with status %d", child.process.name, status)
        return 1
    wait = min(2.0 ** (child.deaths - 2), _LONGEST_BACK_OFF_SECONDS)
    log.warning("%s ended with status %d; restarting it in %g s", child.process.name, status, wait)
    child.due = now + wait
    return None


def _stop(children: list[_Child]) -> int:
    """Ask each to stop. Only the recorder, which has results to write, may take its time."""
    running = {child.process.name: child.running for child in children if child.running}
    for process in running.values():
        process.send_signal(signal.SIGTERM)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for name, process in running.items():
        try:
            process.wait(None if name == "recorder" else max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
    return int("recorder" in running and running["recorder"].returncode > 0)
