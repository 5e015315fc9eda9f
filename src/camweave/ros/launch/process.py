"""The life of a node process: start its nodes, spin them, and end cleanly."""

import argparse
import ctypes
import gc
import logging
import os
import platform
import threading
import traceback
from importlib import import_module
from pathlib import Path

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from camweave.core.errors import InputError
from camweave.ros.launch.job import Job
from camweave.ros.launch.plan import NodeSpec, plan_nodes
from camweave.ros.launch.transport import make_room_for_pictures
from camweave.ros.messages.names import node_name
from camweave.ros.nodes.base import Finished, SiteNode
from camweave.site.site import Site

_M_ARENA_MAX = -8  # from malloc.h


def run(arguments: list[str], stop: threading.Event) -> int:
    """Run the named nodes until `stop` is set, and give the exit status."""
    parser = argparse.ArgumentParser("python -m camweave.ros")
    parser.add_argument("--job", type=Path, required=True)
    parser.add_argument("nodes", nargs="+")
    options = parser.parse_args(remove_ros_args(arguments)[1:])
    job = Job.read(options.job)
    site = job.site()
    specs = {node_name(*spec): spec for spec in plan_nodes(site, job)}

    if any(specs[name].kind == "camera" for name in options.nodes):
        make_room_for_pictures()
        _share_one_heap()
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    cv2.setNumThreads(1)
    failures: list[BaseException] = []
    threading.excepthook = lambda failed: failures.append(failed.exc_value or Exception())
    nodes: list[SiteNode] = []
    try:
        for name in options.nodes:
            nodes.append(_make(specs[name], site, job))
            if len(nodes) == 1:
                logging.getLogger().addHandler(_RosLog(nodes[0]))
        gc.freeze()  # full collections would walk every imported module, and stall the nodes
        _spin(nodes, stop, failures)
    except Exception as error:
        failures.append(error)
    for node in nodes:
        try:
            node.stopping = not failures
            node.close()
        except Exception as error:
            failures.append(error)
    status = _report(failures[0]) if failures else 0
    for node in nodes:
        node.destroy_node()
    rclpy.shutdown()
    return status


def _share_one_heap() -> None:
    """glibc gives each thread a heap, and each would keep the room of the pictures it once held."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _make(spec: NodeSpec, site: Site, job: Job) -> SiteNode:
    """Each kind has a module and a class named after it, imported only where it runs."""
    folder = "replay" if spec.kind == "player" else "nodes"
    kind = getattr(import_module(f"camweave.ros.{folder}.{spec.kind}"), f"{spec.kind.title()}Node")
    node: SiteNode = kind(site, job, spec.subject) if spec.subject else kind(site, job)
    return node


def _spin(nodes: list[SiteNode], stop: threading.Event, failures: list[BaseException]) -> None:
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    parent = os.getppid()
    # A change of parent means that the launcher was killed.
    while not stop.is_set() and not failures and os.getppid() == parent:
        executor.spin_once(timeout_sec=0.2)


def _report(failure: BaseException) -> int:
    if isinstance(failure, Finished):
        return 0
    if isinstance(failure, InputError | OSError):
        os.write(2, f"error: {failure}\n".encode())
    else:
        traceback.print_exception(failure)
    return 2 if isinstance(failure, InputError) else 1


class _RosLog(logging.Handler):
    """Sends the library's warnings to /rosout."""

    def __init__(self, node: SiteNode) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(record.getMessage())
