"""Which parts of a picture the network sees, and at what scale.

A network finds people best at one size. So each place of interest asks for the scale that makes
its person that size, and neighbours share a window wherever that costs less than a window each.
"""

import math
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.site.camera_model import View
from camweave.stages.detect.parameters import ScanWindowParameters

_STEP = 32  # networks pad to multiples of this, so it may as well be picture


class ScanWindow(NamedTuple):
    crop: tuple[int, int, int, int]  # left, top, width, height in the picture
    scale: float
    chosen: bool = True  # or the scale was imposed, and no other is to be had

    def cost(self, params: ScanWindowParameters) -> float:
        """Of running the network on it, in pixels of its input."""
        return self.crop[2] * self.crop[3] * self.scale**2 + params.run_pixels


def plan_windows(
    boxes: Floats, sizes: Floats, view: View, params: ScanWindowParameters
) -> list[ScanWindow]:
    """Windows that show (n, 4) boxes, where people of (n,) sizes are expected.

    Where they would cost too much together, the smallest people are shown smaller than is best.
    """
    sizes = np.maximum(sizes, params.best_size / params.max_zoom)
    margins, bounds = params.margin_sizes * sizes[:, None], np.array(view.region, float)
    low = np.maximum(boxes[:, :2] - margins, bounds[:2])
    high = np.minimum(boxes[:, :2] + boxes[:, 2:] + margins, bounds[:2] + bounds[2:])
    # Each group's least left, top and size; then the same for the greatest.
    groups = np.column_stack([low, sizes, high, sizes])[(high > low).all(1)]
    if len(groups) > params.max_pairwise:
        groups = _by_size(groups, params)
    groups, raised = _merged(groups, params), 0.0
    while _pixels(groups, params).sum() + params.run_pixels * len(groups) > params.max_pixels:
        raised = 1.1 * groups[:, 2].min()
        groups[:, 2::3] = np.maximum(groups[:, 2::3], raised)
        groups = _merged(groups, params)
    return [_window(group, view, group[2] > raised, params) for group in groups.tolist()]


def _by_size(groups: Floats, params: ScanWindowParameters) -> Floats:
    """One group for each range of sizes. Perspective makes these bands across the picture."""
    ranges = np.log(groups[:, 2]) // math.log(params.size_ratio)
    members = (groups[ranges == each] for each in np.unique(ranges))
    return np.array([(*some[:, :3].min(0), *some[:, 3:].max(0)) for some in members])


def _merged(groups: Floats, params: ScanWindowParameters) -> Floats:
    """Greedily, the pair that saves most first."""
    while len(groups) > 1:
        low, high = groups[:, :3], groups[:, 3:]
        pairs = np.dstack([np.minimum(low[:, None], low), np.maximum(high[:, None], high)])
        alone = _pixels(groups, params)
        savings = alone[:, None] + alone + params.run_pixels - _pixels(pairs, params)
        savings[pairs[..., 5] > params.size_ratio * pairs[..., 2]] = 0
        np.fill_diagonal(savings, 0)
        first, second = divmod(int(savings.argmax()), len(groups))
        if savings[first, second] <= 0:
            break
        groups[first] = pairs[first, second]
        groups = np.delete(groups, second, axis=0)
    return groups


def _pixels(groups: Floats, params: ScanWindowParameters) -> Floats:
    left, top, smallest, right, bottom, largest = np.moveaxis(groups, -1, 0)
    pixels: Floats = (right - left) * (bottom - top) * params.best_size**2 / (smallest * largest)
    return pixels


def _window(
    group: list[float], view: View, chosen: bool, params: ScanWindowParameters
) -> ScanWindow:
    scale = params.best_size / math.sqrt(group[2] * group[5])
    (left, width), (top, height) = (
        _span(group[axis], group[axis + 3], view.region[axis], view.region[axis + 2], scale)
        for axis in range(2)
    )
    return ScanWindow((left, top, width, height), scale, chosen)


def _span(low: float, high: float, first: int, room: int, scale: float) -> tuple[int, int]:
    """The start and length of a window along one axis: whole steps, less a little of the margin.

    It never stops just short of an edge of the view: whoever that edge cuts off would seem to be
    cut by the window, and be dropped.
    """
    at_first, at_last = low <= first, high >= first + room
    if at_first and at_last:
        return first, room
    steps = math.ceil((high - low) * scale / _STEP - 0.25)
    length = min(max(int(max(steps, 2) * _STEP / scale), 1), room)
    last = first + room - length
    start = first if at_first else last if at_last else round((low + high - length) / 2)
    return min(max(start, first), last), length
