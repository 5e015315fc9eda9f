"""Which parts of a picture the network sees, and at what scale.

A network finds people best at one size. So each place of interest asks for the scale that makes
its person that size, and neighbours share a window wherever that costs less than a window each.
"""

import math
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.boxes import sizes_of
from camweave.site.camera_model import View

BEST_SIZE = 50.0  # pixels of the network's input: a standing person is then about 80 tall
MOST_ZOOM = 2.0
_SIZE_RANGE = 1.5  # of the largest person in a window to the smallest
_MARGIN = 0.9  # in sizes, all round: context, and room to have moved
_RUN_PIXELS = 8000.0  # what starting a run costs
_MOST_PIXELS = 500_000.0  # in one frame
_CROWD = 32  # more boxes than this take too long to merge in pairs
_STEP = 32  # networks pad to multiples of this, so it may as well be picture


class Window(NamedTuple):
    crop: tuple[int, int, int, int]  # left, top, width, height in the picture
    scale: float
    chosen: bool = True  # or the scale was imposed, and no other is to be had

    @property
    def pixels(self) -> float:
        """The cost of running the network on it."""
        return self.crop[2] * self.crop[3] * self.scale**2 + _RUN_PIXELS


def best_scales(boxes: Floats) -> Floats:
    scales: Floats = np.minimum(BEST_SIZE / sizes_of(boxes), MOST_ZOOM)
    return scales


def whole_view(view: View, longer_side: float) -> Window:
    return Window(view.region, min(longer_side / max(view.region[2:]), MOST_ZOOM))


def plan_windows(boxes: Floats, sizes: Floats, view: View) -> list[Window]:
    """Windows that show (n, 4) boxes, where people of (n,) sizes are expected.

    Where they would cost too much together, the smallest people are shown smaller than is best.
    """
    sizes = np.maximum(sizes, BEST_SIZE / MOST_ZOOM)
    margins, bounds = _MARGIN * sizes[:, None], np.array(view.region, float)
    low = np.maximum(boxes[:, :2] - margins, bounds[:2])
    high = np.minimum(boxes[:, :2] + boxes[:, 2:] + margins, bounds[:2] + bounds[2:])
    # Each group's least left, top and size; then the same for the greatest.
    groups = np.column_stack([low, sizes, high, sizes])[(high > low).all(1)]
    groups = _merged(_by_size(groups) if len(groups) > _CROWD else groups)
    raised = 0.0
    while _pixels(groups).sum() + _RUN_PIXELS * len(groups) > _MOST_PIXELS:
        raised = 1.1 * groups[:, 2].min()
        groups[:, 2::3] = np.maximum(groups[:, 2::3], raised)
        groups = _merged(groups)
    return [_window(group, view, chosen=group[2] > raised) for group in groups.tolist()]


def _by_size(groups: Floats) -> Floats:
    """One group for each range of sizes. Perspective makes these bands across the picture."""
    ranges = np.log(groups[:, 2]) // math.log(_SIZE_RANGE)
    members = (groups[ranges == each] for each in np.unique(ranges))
    return np.array([(*some[:, :3].min(0), *some[:, 3:].max(0)) for some in members])


def _merged(groups: Floats) -> Floats:
    """Greedily, the pair that saves most first."""
    while len(groups) > 1:
        low, high = groups[:, :3], groups[:, 3:]
        pairs = np.dstack([np.minimum(low[:, None], low), np.maximum(high[:, None], high)])
        alone = _pixels(groups)
        savings = alone[:, None] + alone + _RUN_PIXELS - _pixels(pairs)
        savings[pairs[..., 5] > _SIZE_RANGE * pairs[..., 2]] = 0
        np.fill_diagonal(savings, 0)
        first, second = divmod(int(savings.argmax()), len(groups))
        if savings[first, second] <= 0:
            break
        groups[first] = pairs[first, second]
        groups = np.delete(groups, second, axis=0)
    return groups


def _pixels(groups: Floats) -> Floats:
    left, top, smallest, right, bottom, largest = np.moveaxis(groups, -1, 0)
    pixels: Floats = (right - left) * (bottom - top) * BEST_SIZE**2 / (smallest * largest)
    return pixels


def _window(group: list[float], view: View, chosen: bool) -> Window:
    scale = BEST_SIZE / math.sqrt(group[2] * group[5])
    starts, lengths = [], []
    for axis in range(2):
        first, room = view.region[axis], view.region[axis + 2]
        low, high = group[axis], group[axis + 3]
        steps = math.ceil((high - low) * scale / _STEP - 0.25)
        length = min(max(int(max(steps, 2) * _STEP / scale), 1), room)
        starts.append(min(max(round((low + high - length) / 2), first), first + room - length))
        lengths.append(length)
    return Window((starts[0], starts[1], lengths[0], lengths[1]), scale, chosen)
