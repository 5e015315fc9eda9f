"""What is valid in a site, but probably not what was meant. `check`, `track` and `up` all ask."""

import logging
from collections.abc import Iterator

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.site.calibration import fit_error, nominal_size
from camweave.site.camera_model import View
from camweave.site.countable import counting_faults
from camweave.site.floor import footprint, meets
from camweave.site.lens import Fisheye
from camweave.site.mix_ups import mix_up
from camweave.site.site import Site

_log = logging.getLogger(__name__)

# Of the picture's height. A careful click is a tenth of this.
_DOUBTFUL_FIT = 0.02
_DOUBTFUL_REACH = np.radians(80)
# The principal point over the picture's centre. Real ones stray, so this is only ever a hint.
# Pictures are far more often smaller than those calibrated than larger, and so need less to show.
_SMALLER_PICTURE, _LARGER_PICTURE = 1.12, 0.8


def review(site: Site) -> list[str]:
    """Log and return the doubts. Raise InputError for a zone or line that can never count.

    `site` is as its input completes it.
    """
    faults = list(counting_faults(site))
    if refusal := next((fault for fault in faults if fault.certain), None):
        raise InputError(f"{site.path}: {refusal.sentence}")
    sentences = [*doubts(site), *(fault.sentence for fault in faults)]
    for sentence in sentences:
        _log.warning("%s", sentence)
    return sentences


def doubts(site: Site) -> Iterator[str]:
    """A sentence for each thing that looks wrong with a camera."""
    for name, view in site.views.items():
        yield from size_doubts(site, name)
        yield from (f"{name}: {cause}" for cause in _view_doubts(site, view))


def size_doubts(site: Site, name: str) -> Iterator[str]:
    """Whether a camera with no `image_size` was calibrated on pictures like those that came."""
    camera, size = site.settings.cameras[name], site.unstated_sizes.get(name)
    if not (size and camera.image_size and (calibration := camera.calibration)):
        return
    advice = "give `image_size`, the size of the pictures that it was calibrated on"
    if size != camera.image_size:
        if camera.zones or camera.lines:
            yield (
                f"{name}: by the principal point, its calibration is taken to be for "
                f"{_size(camera.image_size)}, and so are its zones and lines; {advice}"
            )
    elif calibration.K or calibration.projection:
        likely = nominal_size(calibration)
        ratios = np.divide(likely, size)
        if ratios.max() > _SMALLER_PICTURE or ratios.min() < _LARGER_PICTURE:
            centre = f"its principal point suits pictures of about {_size(likely)}"
            yield f"{name}: {centre}, but these are {_size(size)}; {advice}"
    elif calibration.points and (np.array(calibration.points)[:, :2] > size).any():
        yield f"{name}: some of its points lie outside its pictures of {_size(size)}; {advice}"


def rescaling(name: str, size: Size, stated: Size) -> str:
    return (
        f"{name}: pictures are {_size(size)}, not {_size(stated)}; "
        "its calibration, crop and shapes are rescaled"
    )


def _view_doubts(site: Site, view: View) -> Iterator[str]:
    camera = site.settings.cameras[view.name]
    if min(view.region[2:]) <= 0 and camera.image_size:
        yield "the crop lies outside the picture"
    if not (camera.calibration and view.model):
        return
    if cause := mix_up(camera.calibration, view):
        yield cause
    elif camera.image_size or camera.calibration.K:  # or else what it sees is a guess
        if not len(outline := footprint(view)):
            yield "by its calibration it sees no floor near enough to follow people on"
        elif site.area is not None and not meets(site.area, outline):
            yield "sees none of `area`, so it will report nobody"
    if isinstance(view.model.lens, Fisheye) and _folds(view.model.lens, view.region):
        yield (
            f"its `dist` holds only to {np.degrees(view.model.lens.reach):.0f} degrees "
            "from the axis; people further out get no position"
        )
    points = np.array(camera.calibration.points or [])
    if len(points) and fit_error(view.model, points) > _DOUBTFUL_FIT * view.size[1]:
        yield "its points disagree; look for a wrong one in the picture that `check` draws"


def _folds(lens: Fisheye, region: tuple[int, int, int, int]) -> bool:
    """Whether the polynomial turns back within the picture, and short of a half sphere."""
    left, top, width, height = region
    middles = (left, top) + np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]) * (width, height)
    return lens.reach < _DOUBTFUL_REACH and bool(np.isnan(lens.rays(middles)).any())


def _size(size: Size) -> str:
    return f"{size[0]}x{size[1]}"
