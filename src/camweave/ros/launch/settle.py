"""Checking a site and completing it from its input: once for a run, or by a node that is alone."""

from collections.abc import Callable
from pathlib import Path

import yaml

from camweave.core.errors import InputError
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.io.inputs.sources import Recording, open_frames
from camweave.io.inputs.topic_pictures import is_video
from camweave.io.inputs.topics import image_topic
from camweave.io.models.choices import load_choice, resolve_detector
from camweave.io.results.files import new_journal_folder
from camweave.ros.launch.job import Job, default_state, reads_topic
from camweave.ros.launch.plan import NodeSpec
from camweave.ros.messages.names import is_valid_topic
from camweave.site.doubts import review
from camweave.site.needs import check_files
from camweave.site.paths import bag_of
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site


def settle(
    site: Site, job: Job, choose: Callable[[Site], list[NodeSpec]], namespace: str, scratch: Path
) -> tuple[Site, Job]:
    """The site and the job as the nodes need them.

    `choose` gives the nodes that are to run here, once the site's places are known.
    """
    bag = bag_of(site.path, job.bag and job.bag.absolute())
    replay, played = job.replay or bool(bag), False
    if replay:
        recording = open_frames(site, bag)
        site, played = recording.site, bag is not None and _can_be_played(recording, bag)
    else:
        _check_topics(site)
        from camweave.ros.launch.probe import calibrated_from_topics  # needs rclpy

        site = calibrated_from_topics(site)
    doubts = review(site)
    nodes = choose(site)
    kinds = {node.kind for node in nodes}
    local = [node.subject for node in nodes if node.kind == "camera"]
    site = resolve_detector(site, local, bag is not None)
    _check_local_files(site, local, bag is not None, drawing=bool(kinds & {"markers", "recorder"}))
    out = job.out and job.out.absolute()
    update = {
        "bag": bag,
        "replay": replay,
        "played": played,
        "doubts": "\n".join(doubts) if "recorder" in kinds else "",
        "journal": new_journal_folder(out) if out and "recorder" in kinds else None,
        # A replay starts afresh, and leaves the live site's people alone.
        "state": job.state or (scratch if replay else default_state(site, namespace)),
    }
    return site, job.model_copy(update=update)


def hand_over(site: Site, job: Job, folder: Path) -> Job:
    """The job for nodes that are to read a copy of the settled site.

    So they agree on its places and warn of nothing twice, also after a restart, whatever became
    of the site file. Stream passwords stay out of the parameters, which anyone can read.
    """
    path = folder / "settled.yaml"
    path.touch(0o600)
    path.write_text(yaml.safe_dump(site.settings.model_dump(mode="json"), sort_keys=False))
    return job.model_copy(update={"site": path, "origin": site.path})


def take_over(path: Path, origin: Path) -> Site:
    return Site(origin, SiteSettings.model_validate(yaml.safe_load(path.read_text())))


def _can_be_played(recording: Recording, path: Path) -> bool:
    """Whether the player can publish all the input. If not, the cameras read the bag themselves."""
    # These bring in rosbags, which live runs can do without.
    from camweave.io.inputs.bags.reader import Bag
    from camweave.io.inputs.bags.site import first_messages

    cameras = recording.site.settings.cameras.values()
    if any(camera.detections or camera.detections_topic for camera in cameras):
        return False
    firsts = first_messages(Bag(path), set(recording.topics.values()))
    return not any(map(is_video, firsts.values()))


def _check_topics(site: Site) -> None:
    for name, camera in site.settings.cameras.items():
        topics = {"topic": image_topic(name, camera), "detections_topic": camera.detections_topic}
        for key, topic in topics.items():
            if topic and reads_topic(camera) and not is_valid_topic(topic):
                raise InputError(
                    f"{site.path}: cameras.{name}.{key}: ROS allows no topic {topic!r}"
                )


def _check_local_files(site: Site, cameras: list[str], with_bag: bool, drawing: bool) -> None:
    settings = site.settings
    check_files(site, cameras, with_bag)
    for choice in (settings.detector, settings.embedder) if cameras else ():
        load_choice(choice)
    if settings.floor_plan and drawing:
        load_floor_plan(settings.floor_plan)
