"""From a node process's command line and ROS parameters to the nodes that it is to run."""

import argparse
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.ros.launch.job import Job
from camweave.ros.launch.plan import NodeSpec, plan_nodes
from camweave.ros.launch.settle import settle, take_over
from camweave.ros.messages.names import NAMESPACE, node_name
from camweave.site.site import Site

KINDS = "camera", "gossip", "fusion", "association", "markers", "zones", "recorder", "player"

_SUBJECT_OF = {"camera": "camera", "gossip": "camera", "fusion": "place"}
_SUBJECTS = {
    "camera": "Of a camera or gossip node: its name in the site file, if that has several.",
    "place": "Of a fusion node: the place, or any of its cameras, if the site has several.",
}
_MEANINGS = _SUBJECTS | {key: str(field.description) for key, field in Job.model_fields.items()}
_NEEDS = {
    "gossip": "`learning: gossip`",
    "zones": "`zones:` or `lines:`",
    "recorder": "a folder for the results: -p out:=DIR",
}


def node_names(arguments: list[str]) -> list[str]:
    """A user names a kind of node. The launchers name whole nodes, such as `camera_door`."""
    parser = argparse.ArgumentParser(
        usage="ros2 run camweave_ros NODE --ros-args -p site:=FILE [-p NAME:=VALUE ...]",
        epilog="parameters:\n" + "\n".join(f"  {k:8}{text}" for k, text in _MEANINGS.items()),
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.prog = "camweave_ros"
    parser.add_argument("nodes", nargs="+", metavar="NODE", help=", ".join(KINDS))
    names: list[str] = parser.parse_args(arguments).nodes
    for name in names:
        if name.partition("_")[0] not in KINDS or not name.isidentifier():
            parser.error(f"there is no node {name!r}; there are {', '.join(KINDS)}")
    return names


@contextmanager
def given_parameters(name: str) -> Iterator[tuple[dict[str, Any], str]]:
    """The parameters and the namespace that a node of this name is given.

    A passing node asks, since ours are named after their parameters. It stays until they are
    made, or DDS would leave the domain and have to discover everyone again.
    """
    node = Node(
        name,
        namespace=NAMESPACE,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
        automatically_declare_parameters_from_overrides=True,
    )
    try:
        given = node.get_parameters_by_prefix("")
        yield {key: parameter.value for key, parameter in given.items()}, node.get_namespace()
    finally:
        node.destroy_node()


def assignment(
    names: list[str], given: Mapping[str, Any], namespace: str, cleanup: ExitStack
) -> tuple[Site, Job, list[NodeSpec]]:
    """What the process is to run. With no launcher, it checks and completes the site itself."""
    job = Job.from_parameters({**given, "replay": True} if "player" in names else given)
    if job.origin:
        site = take_over(job.site, job.origin)
    else:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="camweave-")))
        choose = partial(_choose, names, given, job)
        site, job = settle(load_site(job.site), job, choose, namespace, scratch)
    return site, job, _choose(names, given, job, site)


def declare(node: Node, spec: NodeSpec, job: Job, given: Mapping[str, Any]) -> None:
    """Show what the node runs with. Nothing can change while it does."""
    subject = {_SUBJECT_OF[spec.kind]: spec.subject} if spec.subject else {}
    for key, value in (job.parameters() | subject).items():
        descriptor = ParameterDescriptor(description=_MEANINGS[key], read_only=True)
        node.declare_parameter(key, value, descriptor, ignore_override=True)
    if given.get("use_sim_time") is True:  # a parameter file may have named only the kind
        node.set_parameters([Parameter("use_sim_time", value=True)])


def _choose(names: list[str], given: Mapping[str, Any], job: Job, site: Site) -> list[NodeSpec]:
    planned = {node_name(*spec): spec for spec in plan_nodes(site, job)}
    kinds = {spec.kind for spec in planned.values()}
    for name in names:
        if name not in planned.keys() | kinds:
            need = f", which needs {_NEEDS[name]}" if name in _NEEDS else ""
            raise InputError(f"{site.path}: has no node {name}{need}")
    return [planned.get(name) or NodeSpec(name, _subject(name, given, site)) for name in names]


def _subject(kind: str, given: Mapping[str, Any], site: Site) -> str:
    key = _SUBJECT_OF[kind]
    known = list(site.places if key == "place" else site.settings.cameras)
    subject = str(given.get(key, ""))  # ROS reads `camera:=1` as a number
    if not subject and len(known) == 1:
        return known[0]
    if subject in known:
        return subject
    if key == "place" and subject in site.place_of:
        return site.place_of[subject]
    cause = f"has no {key} {subject!r}" if subject else f"has several {key}s"
    raise InputError(f"{site.path}: {cause}; give -p {key}:= one of {', '.join(known)}")
