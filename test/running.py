"""Real node processes, and a node of our own to feed and watch them."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions


class Observer:
    def __init__(self, context):
        self.node = rclpy.create_node("observer", context=context)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.statuses = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)

    def collect(self, kind, topic, qos=1000):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def wait(self, condition, seconds=300):
        end = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < end, {k: s.message for k, s in self.statuses.items()}
            self.executor.spin_once(timeout_sec=0.05)

    def problem(self, node):
        return self.statuses[node].message if node in self.statuses else ""

    def value(self, node, key):
        pairs = self.statuses[node].values if node in self.statuses else []
        return next((float(pair.value) for pair in pairs if pair.key == key), 0)

    def _on_diagnostics(self, message):
        self.statuses |= {s.name.removeprefix("camweave: "): s for s in message.status}


@contextmanager
def observing():
    context = Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    observer = Observer(context)
    try:
        yield observer
    finally:
        observer.executor.shutdown()
        observer.node.destroy_node()
        rclpy.shutdown(context=context)


class Launched:
    def __init__(self, command, home):
        self._log = Path(home, "output.txt")
        with self._log.open("wb") as log:
            environment = os.environ | {"ROS_HOME": home}
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)

    @property
    def log(self):
        return self._log.read_text()

    def ended(self):
        return self.process.poll() is not None

    def nodes(self):
        """Each child's process id, by the last word of its command line."""
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text()
        lines = {int(pid): Path(f"/proc/{pid}/cmdline").read_text() for pid in children.split()}
        return {line.strip("\0").split("\0")[-1]: pid for pid, line in lines.items()}

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(120)


@contextmanager
def launched(*command, home=None):
    with tempfile.TemporaryDirectory() as scratch:
        run = Launched(list(map(str, command)), str(home or scratch))
        try:
            yield run
        finally:
            run.stop()
            print(run.log, file=sys.stderr)


def up(*arguments, home=None):
    return launched(sys.executable, "-m", "camweave", "up", *arguments, home=home)
