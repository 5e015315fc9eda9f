"""When each camera's files begin, so that exports from several cameras line up."""

import logging
from collections.abc import Mapping

from camweave.io.inputs.shots import Span
from camweave.site.complete import with_cameras
from camweave.site.settings.camera import Camera
from camweave.site.site import Site
from camweave.site.times import EARLIEST_DATE_SECONDS

_log = logging.getLogger(__name__)


def line_up(site: Site, spans: Mapping[str, Span]) -> Site:
    """The site with a `start` for each camera whose files' dates are to be used.

    Dates and times from 0 are decades apart, so dates are used for all cameras or for none,
    unless the site file itself gives one.
    """
    cameras = site.settings.cameras
    dated = {name: span for name, span in spans.items() if takes_dates(cameras[name])}
    fixed = [name for name, camera in cameras.items() if _given_start(camera)]
    undated = [name for name in cameras if name not in dated and name not in fixed]
    if fixed:
        if lacking := [name for name in undated if not cameras[name].times]:
            _warn(
                site, f"{fixed[0]} begins at a date, but {lacking[0]} does not; give it a `start:`"
            )
    elif not dated or not _usable(site, dated, undated):
        return site
    update = {
        name: cameras[name].model_copy(update={"start": s.start}) for name, s in dated.items()
    }
    return with_cameras(site, update)


def takes_dates(camera: Camera) -> bool:
    return camera.start is None and not (camera.fps or camera.times or _given_start(camera))


def _given_start(camera: Camera) -> bool:
    return (camera.start or 0) + camera.clock_offset > EARLIEST_DATE_SECONDS


def _usable(site: Site, dated: dict[str, Span], undated: list[str]) -> bool:
    cameras = site.settings.cameras
    if undated:
        named = any(span.told_by == "names" for span in dated.values())
        if named and all(cameras[name].start is None for name in undated):
            _warn(site, f"{undated[0]} has no date, so all cameras begin at 0; give it a `start:`")
        return False
    if all(span.files == 1 for span in dated.values()) and (
        len(dated) == 1 or any(camera.clock_offset for camera in cameras.values())
    ):
        return False  # there is nothing to line up, or that was done by hand
    guessed = [name for name, span in dated.items() if span.told_by == "metadata"]
    if not guessed or len(dated) == 1:
        return True
    # An editor writes the time of its export, and a recorder may use another zone in its names.
    for name in guessed:
        own = dated[name]
        if not any(s.start < own.end and own.start < s.end for n, s in dated.items() if n != name):
            cause = f"by its metadata, {name} shares no time with another camera"
            _warn(site, f"{cause}, so all begin at 0; give each a `start:` if they do not")
            return False
    first = min(span.start for span in dated.values())
    if late := [f"{n} {s.start - first:g} s" for n, s in dated.items() if s.start > first]:
        cause = f"by the files' metadata, cameras begin late: {', '.join(late)}"
        _warn(site, f"{cause}; if the files begin together, give each `start: 0`")
    return True


def _warn(site: Site, warning: str) -> None:
    _log.warning("%s: %s", site.path, warning)
