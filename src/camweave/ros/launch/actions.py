"""The process plan as `ros2 launch` actions.

`ros2 launch` runs in the system's Python, so this imports none of our dependencies.
"""

import atexit
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from camweave.core.errors import InputError
from camweave.ros.environment import python
from camweave.ros.messages.names import NAMESPACE

_ARGUMENTS = "site", "bag", "rate", "out", "host", "rviz", "use_sim_time"
# The recorder writes the result files when it is stopped, and a long run's take a while.
_SECONDS_TO_STOP = {"recorder": "600"}


def site_actions(context: Any) -> list[Any]:
    """The actions for the launch configurations that site.launch.py declares.

    A process of its own plans the run, while drivers from the same launch start and are heard.
    """
    scope, environment = dict(context.launch_configurations), dict(context.environment)
    namespace = scope["namespace"] or NAMESPACE
    if not namespace.startswith("/"):
        namespace = f"{scope.get('ros_namespace', '').rstrip('/')}/{namespace}"
    given = {key: scope[key] for key in _ARGUMENTS} | {"namespace": namespace}
    scratch = tempfile.mkdtemp(prefix="camweave-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    plan = Path(scratch, "plan.json")

    def start(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:
            raise InputError(f"{scope['site']}: the nodes were not started; the cause is above")
        # The groups that we were included in have ended by now, and their remappings with them.
        enter = OpaqueFunction(function=lambda inner: inner.launch_configurations.update(scope))
        return [GroupAction([enter, *_nodes(json.loads(plan.read_text()), environment)])]

    command = [python(), "-m", "camweave.ros.launch.planner", json.dumps(given), str(plan)]
    return [ExecuteProcess(cmd=command, name="camweave", output="screen", on_exit=start)]


def _nodes(plan: dict[str, Any], environment: dict[str, str]) -> list[Any]:
    nodes = [_node(plan["namespace"], environment, **process) for process in plan["processes"]]
    if plan["rviz"]:
        program, *arguments = plan["rviz"]
        nodes.append(
            Node(package=program, executable=program, arguments=arguments, env=environment)
        )
    return nodes


def _node(
    namespace: str, environment: dict[str, str], name: str, command: list[str], ends_run: bool
) -> Any:
    def on_exit(event: Any, context: Any) -> list[Any]:
        over = ends_run or event.returncode == 2
        return [Shutdown(reason=f"{name} ended")] if over and not context.is_shutdown else []

    return Node(
        executable=command[0],
        arguments=command[1:],
        exec_name=name,
        namespace=namespace,
        env=environment,
        output="screen",
        respawn=not ends_run,
        respawn_delay=1.0,
        sigterm_timeout=_SECONDS_TO_STOP.get(name, "10"),
        on_exit=on_exit,
    )
