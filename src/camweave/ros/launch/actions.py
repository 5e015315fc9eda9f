"""The process plan as `ros2 launch` actions."""

import atexit
from pathlib import Path
from typing import Any

from launch.actions import Shutdown
from launch_ros.actions import Node

from camweave.core.errors import InputError
from camweave.ros.launch.plan import Process
from camweave.ros.launch.prepare import Request, prepare
from camweave.ros.rviz.config import rviz_command

# The recorder writes the result files when it is stopped, and a long run's take a while.
_SECONDS_TO_STOP = {"recorder": "600"}


def site_actions(context: Any) -> list[Any]:
    """The actions for the launch configurations that site.launch.py declares."""
    given = context.launch_configurations
    try:
        rate = float(given["rate"])
    except ValueError:
        raise InputError(f"rate:={given['rate']} is not a number") from None
    bag, out = (Path(given[key]) if given[key] else None for key in ("bag", "out"))
    run = prepare(Request(Path(given["site"]), {}, bag, out, rate, given["host"] or None))
    parameters = [{"use_sim_time": _is_true(given["use_sim_time"])}]
    actions = [_node(process, parameters) for process in run.processes]
    if _is_true(given["rviz"]):
        program, *arguments = rviz_command(run.job.site(), run.scratch)
        actions.append(Node(package=program, executable=program, arguments=arguments))
    atexit.register(run.clean_up)
    return actions


def _node(process: Process, parameters: list[dict[str, bool]]) -> Any:
    def on_exit(event: Any, context: Any) -> list[Any]:
        over = process.ends_run or event.returncode == 2
        return (
            [Shutdown(reason=f"{process.name} ended")] if over and not context.is_shutdown else []
        )

    return Node(
        executable=process.command[0],
        arguments=process.command[1:],
        exec_name=process.name,
        parameters=parameters,
        output="screen",
        respawn=not process.ends_run,
        respawn_delay=1.0,
        sigterm_timeout=_SECONDS_TO_STOP.get(process.name, "10"),
        on_exit=on_exit,
    )


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1")
