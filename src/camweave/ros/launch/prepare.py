"""From a site file and a few options to the processes of a run, with the input checked first."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from camweave.core.errors import InputError
from camweave.core.text import file_name
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.inputs.topics import image_topic
from camweave.io.models.choices import load_choice, resolve_detector
from camweave.io.results.files import new_journal_folder
from camweave.ros.launch.job import Job, reads_topic
from camweave.ros.launch.plan import NodeSpec, Process, plan_nodes, plan_processes
from camweave.ros.messages.names import is_valid_topic
from camweave.site.needs import check_files
from camweave.site.paths import is_bag, is_live
from camweave.site.site import Site


@dataclass(frozen=True)
class Request:
    """What the user asked for, by `up`'s flags or the launch file's arguments."""

    site: Path
    overrides: Mapping[str, object] = field(default_factory=dict)
    bag: Path | None = None
    out: Path | None = None
    rate: float | None = None  # by default a bag goes as fast as it can, and files in real time
    host: str | None = None
    causal: bool = False


@dataclass(frozen=True)
class Run:
    job: Job
    processes: list[Process]
    scratch: Path

    def clean_up(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)


def missing_ros() -> str | None:
    """What keeps the nodes from running here, if anything does."""
    if find_spec("rclpy") is None:
        return (
            "this command needs ROS 2, and rclpy is not installed. Source a ROS 2 workspace that "
            "holds camweave_ros, or use ./run in a clone, which sets one up. `track` needs no ROS."
        )
    if find_spec("camweave_ros") is None:
        return (
            "this command needs the messages of camweave_ros. Build them with colcon and source "
            "the workspace, or use ./run in a clone, which does both."
        )
    return None


def prepare(request: Request) -> Run:
    site = load_site(request.site, request.overrides)
    bag = request.bag.absolute() if request.bag else site.path if is_bag(site.path) else None
    if bag and request.host:
        raise InputError(f"{bag}: a bag is played on one machine; leave out the host")
    cameras = site.settings.cameras.values()
    recorded = not any(reads_topic(camera) or is_live(camera.source) for camera in cameras)
    job = Job(
        site_path=site.path,
        settings=site.settings,
        state=_state_folder(site),
        bag=bag,
        replay=bool(bag) or (recorded and not request.host),
        rate=float(not bag) if request.rate is None else request.rate,
        causal=request.causal,
        host=request.host,
    )
    _complete(job)
    nodes = plan_nodes(job.site(), job)
    local = [node.subject for node in nodes if node.kind == "camera"]
    # Here rather than in the nodes, so that they agree, also after a restart, and warn only once.
    job.settings = resolve_detector(job.site(), local, bag is not None).settings
    _check_local_files(job, local, drawing=request.out is not None or NodeSpec("markers") in nodes)
    job.journal = new_journal_folder(request.out.absolute()) if request.out else None
    scratch = Path(tempfile.mkdtemp(prefix="camweave-"))
    if job.replay:
        job.state = scratch  # a replay starts afresh, and leaves the live site's people alone
    job.write(scratch / "job.json")
    return Run(job, plan_processes(job.site(), job, scratch / "job.json"), scratch)


def _complete(job: Job) -> None:
    """Add what the input tells of the site, before places are found from it."""
    if not job.replay:
        _check_topics(job.site())
        from camweave.ros.launch.probe import calibrated_from_topics  # needs rclpy

        job.settings = calibrated_from_topics(job.site()).settings
        return
    recording = open_frames(job.site(), job.bag)
    job.settings = recording.site.settings
    if not any(
        camera.detections or camera.detections_topic for camera in job.settings.cameras.values()
    ):
        job.topics = dict(recording.topics)


def _check_topics(site: Site) -> None:
    for name, camera in site.settings.cameras.items():
        topics = {"topic": image_topic(name, camera), "detections_topic": camera.detections_topic}
        for key, topic in topics.items():
            if topic and reads_topic(camera) and not is_valid_topic(topic):
                raise InputError(
                    f"{site.path}: cameras.{name}.{key}: ROS allows no topic {topic!r}"
                )


def _check_local_files(job: Job, cameras: list[str], drawing: bool) -> None:
    site, settings = job.site(), job.settings
    check_files(site, cameras, with_bag=job.bag is not None)
    for choice in (settings.detector, settings.embedder) if cameras else ():
        load_choice(choice)
    if settings.floor_plan and drawing:
        load_floor_plan(settings.floor_plan)


def _state_folder(site: Site) -> Path:
    home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
    digest = hashlib.sha256(os.fsencode(site.path.resolve())).hexdigest()[:8]
    return home / "camweave" / f"{file_name(site.settings.name)}-{digest}"
