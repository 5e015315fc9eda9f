"""Probing a site's cameras, wherever their frames come from."""

import logging
from collections.abc import Sequence
from pathlib import Path

from camweave.io.inputs.topics import image_topic
from camweave.site.complete import with_cameras, with_sizes
from camweave.site.site import Site
from camweave.tools.check.probes import Probe, probe_bag, probe_inputs

_log = logging.getLogger(__name__)

_LISTENING_SECONDS = 4.0


def probe(site: Site, names: Sequence[str], bag: Path | None) -> tuple[Site, dict[str, Probe]]:
    """The site as its input completes it, and what each of these cameras gives."""
    if bag:
        return probe_bag(site, bag)
    probes = probe_inputs(site, names, _LISTENING_SECONDS)
    if on_topics := [name for name in names if name not in probes]:
        site, heard = _probe_topics(site, on_topics, _LISTENING_SECONDS)
        probes |= heard
    sizes = {name: each.last.size for name, each in probes.items() if each.last}
    return with_sizes(site, sizes), probes


def _probe_topics(site: Site, names: list[str], seconds: float) -> tuple[Site, dict[str, Probe]]:
    """Also returns the site with what CameraInfo and /tf_static add, as `up` would find it."""
    try:
        from camweave.ros.launch.probe import calibrated_from_topics, probe_topics
    except ImportError as cause:
        _log.warning("%s: topics are not probed without ROS (%s)", ", ".join(names), cause)
        return site, {}
    cameras = {name: site.settings.cameras[name] for name in names}
    part = Site(site.path, site.settings.model_copy(update={"cameras": cameras}))
    frames = probe_topics(part, seconds)
    probes = {
        name: Probe(camera.detections_topic or image_topic(name, camera)).add(frames.get(name, []))
        for name, camera in cameras.items()
    }
    if any(frames.values()):
        site = with_cameras(site, calibrated_from_topics(part).settings.cameras)
    return site, probes
