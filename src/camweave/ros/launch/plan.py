"""The one list of processes that both `camweave up` and `ros2 launch` start. Needs no ROS."""

import math
import os
import sys
from collections import defaultdict
from typing import NamedTuple

from camweave.core.errors import InputError
from camweave.ros.launch.job import Job
from camweave.ros.messages.names import node_name
from camweave.site.site import Site

# Fast DDS finds at most 32 processes on a machine without multicast, and each costs about 150 MB.
_MOST_PROCESSES = 24
# Processes for each core, and at most. Each has to discover every topic, so idle ones are not free.
_SHARED_PROCESSES = {"camera": (1, 10), "fusion": (1, 6), "gossip": (0.25, 2)}


class NodeSpec(NamedTuple):
    kind: str
    subject: str = ""  # the camera or place


class Process(NamedTuple):
    name: str
    command: list[str]

    @property
    def ends_run(self) -> bool:
        return self.name == "player"


def plan_nodes(site: Site, job: Job, host: str | None = None) -> list[NodeSpec]:
    """The nodes for one host, or for every host."""
    settings = site.settings
    host_of = {name: camera.host or settings.host for name, camera in settings.cameras.items()}
    central = settings.host or next(filter(None, host_of.values()), None)
    host_of = {name: own or central for name, own in host_of.items()}
    if host and host not in {central, *host_of.values()}:
        known = ", ".join(sorted({name for name in (central, *host_of.values()) if name}))
        raise InputError(f"{site.path}: no `host:` is {host!r}; it names {known or 'none'}")

    placed = [(NodeSpec("association"), central), (NodeSpec("markers"), central)]
    if site.zone_names or site.line_names:
        placed.append((NodeSpec("zones"), central))
    for place, cameras in site.places.items():
        hosts = {host_of[camera] for camera in cameras}
        placed.append((NodeSpec("fusion", place), hosts.pop() if len(hosts) == 1 else central))
    kinds = ("camera", "gossip") if settings.learning == "gossip" else ("camera",)
    placed += [(NodeSpec(kind, name), own) for kind in kinds for name, own in host_of.items()]

    nodes = [node for node, own in placed if host in (None, own)]
    return nodes + [NodeSpec("recorder")] * bool(job.out) + [NodeSpec("player")] * job.replay


def plan_processes(nodes: list[NodeSpec], ros_arguments: list[str]) -> list[Process]:
    """A process for each node; at a large site, nodes of one kind share a few."""
    groups: dict[str, list[NodeSpec]] = defaultdict(list)
    for number, node in enumerate(nodes):
        shared = len(nodes) > _MOST_PROCESSES and _shared_processes(node.kind)
        groups[f"{node.kind}_group{number % shared}" if shared else node_name(*node)].append(node)
    start = [sys.executable, "-m", "camweave.ros", "--ros-args", *ros_arguments, "--"]
    return [Process(name, start + [node_name(*n) for n in group]) for name, group in groups.items()]


def _shared_processes(kind: str) -> int:
    """How many processes the nodes of a kind share at a large site; 0 for one each."""
    each_core, most = _SHARED_PROCESSES.get(kind, (0, 0))
    return min(math.ceil(each_core * (os.cpu_count() or 1)), most)
