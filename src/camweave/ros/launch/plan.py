"""The one list of processes that both `camweave up` and `ros2 launch` start. Needs no ROS."""

import math
import os
import sys
from collections import defaultdict
from pathlib import Path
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


def plan_nodes(site: Site, job: Job) -> list[NodeSpec]:
    """The nodes for the job's host, or for every host if it names none."""
    settings = site.settings
    host_of = {name: camera.host or settings.host for name, camera in settings.cameras.items()}
    central = settings.host or next(filter(None, host_of.values()), None)
    host_of = {name: host or central for name, host in host_of.items()}
    if job.host and job.host not in {central, *host_of.values()}:
        known = ", ".join(sorted({host for host in (central, *host_of.values()) if host}))
        raise InputError(f"{site.path}: no `host:` is {job.host!r}; it names {known or 'none'}")

    placed = [(NodeSpec("association"), central), (NodeSpec("markers"), central)]
    if settings.zones or settings.lines:
        placed.append((NodeSpec("zones"), central))
    for place, cameras in site.places.items():
        hosts = {host_of[camera] for camera in cameras}
        placed.append((NodeSpec("fusion", place), hosts.pop() if len(hosts) == 1 else central))
    kinds = ("camera", "gossip") if settings.learning == "gossip" else ("camera",)
    placed += [(NodeSpec(kind, name), host) for kind in kinds for name, host in host_of.items()]

    nodes = [node for node, host in placed if job.host in (None, host)]
    return nodes + [NodeSpec("recorder")] * bool(job.journal) + [NodeSpec("player")] * job.replay


def plan_processes(site: Site, job: Job, job_file: Path) -> list[Process]:
    """A process for each node; at a large site, nodes of one kind share a few."""
    nodes = plan_nodes(site, job)
    groups: dict[str, list[NodeSpec]] = defaultdict(list)
    for number, node in enumerate(nodes):
        shared = len(nodes) > _MOST_PROCESSES and _shared_processes(node.kind)
        groups[f"{node.kind}_group{number % shared}" if shared else node_name(*node)].append(node)
    start = [sys.executable, "-m", "camweave.ros", "--job", str(job_file)]
    return [Process(name, start + [node_name(*n) for n in group]) for name, group in groups.items()]


def _shared_processes(kind: str) -> int:
    """How many processes the nodes of a kind share at a large site; 0 for one each."""
    each_core, most = _SHARED_PROCESSES.get(kind, (0, 0))
    return min(math.ceil(each_core * (os.cpu_count() or 1)), most)
