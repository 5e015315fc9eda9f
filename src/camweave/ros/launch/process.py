"""The life of a node process: start its nodes, spin them, and end cleanly."""

import ctypes
import gc
import logging
import os
import platform
import threading
import traceback
from contextlib import ExitStack
from importlib import import_module

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from camweave.core.errors import InputError
from camweave.ros.launch.job import Job, make_log_folder
from camweave.ros.launch.parameters import assignment, declare, given_parameters, node_names
from camweave.ros.launch.plan import NodeSpec
from camweave.ros.launch.transport import make_room_for_pictures, make_room_for_processes
from camweave.ros.nodes.base import Finished, SiteNode
from camweave.site.site import Site

_M_ARENA_MAX = -8  # from malloc.h


def run(arguments: list[str], stop: threading.Event) -> int:
    """Run the named nodes until `stop` is set, and give the exit status."""
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        make_log_folder()
        wanted = node_names(remove_ros_args(arguments)[1:])
    except Exception as error:  # rclpy does not export the class of this error
        return _report(InputError(str(error).partition(", at ")[0]))
    if any(name.startswith("camera") for name in wanted):
        make_room_for_pictures()
        _share_one_heap()
    make_room_for_processes()
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    cv2.setNumThreads(1)
    status = _run_nodes(wanted, stop)
    rclpy.shutdown()
    return status


def _run_nodes(wanted: list[str], stop: threading.Event) -> int:
    failures: list[BaseException] = []
    threading.excepthook = lambda failed: failures.append(failed.exc_value or Exception())
    nodes: list[SiteNode] = []
    parent, cleanup = os.getppid(), ExitStack()
    try:
        with given_parameters(wanted[0]) as (given, namespace):
            site, job, specs = assignment(wanted, given, namespace, cleanup)
            for spec in specs:
                nodes.append(_make(spec, site, job))
                declare(nodes[-1], spec, job, given)
                if len(nodes) == 1:
                    logging.getLogger().handlers = [_RosLog(nodes[0])]
        gc.freeze()  # full collections would walk every imported module, and stall the nodes
        executor = SingleThreadedExecutor()
        for node in nodes:
            executor.add_node(node)
        # A change of parent means that the launcher was killed.
        while not (stop.is_set() or failures or (job.origin and os.getppid() != parent)):
            executor.spin_once(timeout_sec=0.2)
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
    cleanup.close()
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
