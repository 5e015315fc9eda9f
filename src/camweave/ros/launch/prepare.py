"""From a site file and a few options to the processes of a run, with the input checked first."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.ros.launch.job import Job, make_log_folder, reads_topic
from camweave.ros.launch.plan import Process, plan_nodes, plan_processes
from camweave.ros.launch.settle import hand_over, settle
from camweave.ros.messages.names import NAMESPACE, full_namespace
from camweave.site.paths import bag_of, is_live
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
    namespace: str = NAMESPACE
    use_sim_time: bool = False


@dataclass(frozen=True)
class Run:
    site: Site
    processes: list[Process]
    namespace: str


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


def prepare(request: Request, scratch: Path) -> Run:
    """`scratch` is a folder that lasts as long as the run."""
    make_log_folder()
    namespace = full_namespace(request.namespace)
    site = load_site(request.site, request.overrides)
    bag = bag_of(site.path, request.bag)
    if bag and request.host:
        raise InputError(f"{bag.absolute()}: a bag is played on one machine; leave out the host")
    cameras = site.settings.cameras.values()
    recorded = not any(reads_topic(camera) or is_live(camera.source) for camera in cameras)
    job = Job(
        site=site.path,
        bag=bag,
        out=request.out,
        replay=bool(bag) or (recorded and not request.host),
        rate=float(not bag) if request.rate is None else request.rate,
        causal=request.causal,
    )
    choose = partial(plan_nodes, job=job, host=request.host)
    site, job = settle(site, job, choose, namespace, scratch)
    arguments = ["-r", f"__ns:={namespace}", *hand_over(site, job, scratch).arguments()]
    arguments += ["-p", "use_sim_time:=true"] * request.use_sim_time
    return Run(site, plan_processes(choose(site), arguments), namespace)
