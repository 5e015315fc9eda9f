"""Explaining a foreground mask by the fewest person-sized silhouettes.

A silhouette gives each pixel a chance of being foreground; several combine as independent causes.
People are added, moved and dropped to lower the squared difference from the mask. That splits a
blob of several people and joins the pieces of one, with no rule for either.

A pose is the feet's column and row, and the person's size relative to the size table.
"""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import compiled
from camweave.stages.detect.foreground.person_size import NODE_PIXELS
from camweave.stages.detect.parameters import SilhouetteParameters

_ROWS, _COLUMNS = 24, 12
_SPAN = 1.4  # the template's width, in box widths
# Right, down and larger: sideways, up and down, the head alone, the feet alone.
_MOVES = np.array([[0.7, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 1]])
_SHIFTS = _MOVES[:2].copy()


def _template() -> Floats:
    """Head, trunk and legs; the last are vague, since they swing."""
    down = (np.arange(_ROWS)[:, None] + 0.5) / _ROWS
    aside = _SPAN * np.abs((np.arange(_COLUMNS) + 0.5) / _COLUMNS - 0.5)
    levels = [0.0, 0.1, 0.2, 0.5, 0.65, 1.0]
    half_width = np.interp(down, levels, [0.13, 0.17, 0.35, 0.38, 0.3, 0.3])
    softness = np.interp(down, levels, [0.05, 0.05, 0.06, 0.07, 0.08, 0.16])
    peak = np.interp(down, levels, [0.85, 0.9, 0.95, 0.95, 0.9, 0.6])
    chances: Floats = peak / (1 + np.exp((aside - half_width) / softness))
    return chances


_TEMPLATE = _template()
_ENERGY = float((_TEMPLATE**2).sum())


class _Fit(NamedTuple):
    mask: Floats
    clear: Floats  # the chance that nobody placed so far covers a pixel
    table: Floats
    params: SilhouetteParameters


@compiled()
def fit_people(mask: Floats, blobs: Floats, table: Floats, params: SilhouetteParameters) -> Floats:
    """(n, 5) boxes, each with the share of a whole silhouette that it alone explains.

    `mask` is each pixel's chance of being foreground, `blobs` the boxes to search around, and
    `table` a `PersonSize`'s.
    """
    fit = _Fit(mask, np.ones(mask.shape, np.float32), table, params)
    poses = _add_people(fit, _trial_poses(fit, blobs))
    for pose in poses:
        _refine(fit, pose)
    poses = _drop_weak(fit, poses)
    found = np.empty((len(poses), 5))
    for n, pose in enumerate(poses):
        _paint(fit, pose, False)
        found[n, 0], found[n, 1], found[n, 2], found[n, 3] = _box(fit, pose)
        found[n, 4] = _gain(fit, pose[0], pose[1], pose[2])[0]
        _paint(fit, pose, True)
    return found


@compiled()
def _trial_poses(fit: _Fit, blobs: Floats) -> list[tuple[float, float]]:
    """A grid of feet for each blob, reaching below it, where the legs may be hidden."""
    trials = []
    for n in range(len(blobs)):
        left, top, across, down = blobs[n, 0], blobs[n, 1], blobs[n, 2], blobs[n, 3]
        y = top + down + 0.6 * _size(fit.table, left + across / 2, top + down)[0]
        while y > top:
            height, width, _ = _size(fit.table, left + across / 2, y)
            if height >= fit.params.min_height and y - 0.6 * height > top:
                count = int(2.5 * across / width) + 1
                for column in range(count):
                    trials.append((left + across * (column + 0.5) / count, y))
            y -= max(height / 5, 2.0)
    return trials


@compiled()
def _add_people(fit: _Fit, trials: list[tuple[float, float]]) -> list[Floats]:
    """Greedily, best first. Gains only fall as people are added, so stale ones are bounds."""
    pixels = np.full(len(trials), np.inf)
    poses: list[Floats] = []
    while len(trials) and len(poses) < fit.params.max_people:
        best = pixels.argmax()
        if pixels[best] <= 0:
            break
        x, y = trials[best]
        share, gain = _gain(fit, x, y, 1.0)
        if share < fit.params.trial_gain or gain < pixels[best]:
            pixels[best] = gain if share >= fit.params.trial_gain else 0.0
            continue
        pose = np.array([x, y, 1.0])
        _climb(fit, pose, _SHIFTS)  # a giant would leave nothing for the next
        _paint(fit, pose, True)
        poses.append(pose)
        pixels[best] = 0.0
    return poses


@compiled()
def _drop_weak(fit: _Fit, poses: list[Floats]) -> list[Floats]:
    """Latest first, letting the neighbours close the gap each time."""
    for n in range(len(poses) - 1, -1, -1):
        pose = poses[n]
        _paint(fit, pose, False)
        share, pixels = _gain(fit, pose[0], pose[1], pose[2])
        neighbours, largest = [], 0.0
        for m, other in enumerate(poses):
            height, width, _ = _size(fit.table, other[0], other[1])
            if (
                m != n
                and abs(other[0] - pose[0]) < width
                and abs(other[1] - pose[1]) < 1.1 * height
            ):
                neighbours.append(other)
                largest = max(largest, height * width)
        if share >= fit.params.kept_gain and pixels >= fit.params.kept_beside_larger * largest:
            _paint(fit, pose, True)
            continue
        poses.pop(n)
        for other in neighbours:
            _refine(fit, other)
    return poses


@compiled()
def _refine(fit: _Fit, pose: Floats) -> None:
    _paint(fit, pose, False)
    _climb(fit, pose, _MOVES)
    _paint(fit, pose, True)


@compiled()
def _climb(fit: _Fit, pose: Floats, moves: Floats) -> None:
    """Make whichever moves help, either way, in ever smaller steps."""
    x, y, scale = pose[0], pose[1], pose[2]
    height = _size(fit.table, x, y)[0]
    best = _gain(fit, x, y, scale)[1]
    for step in (0.06, 0.025):
        for _ in range(6):
            before = best
            for move in range(len(moves)):
                right, down, grow = moves[move, 0], moves[move, 1], moves[move, 2]
                for by in (step, -step):
                    u, v, size = x + by * right * height, y + by * down * height, scale + by * grow
                    gain = _gain(fit, u, v, size)[1]
                    if gain > best:
                        best, x, y, scale = gain, u, v, size
                        break
            if best == before:
                break
    pose[0], pose[1], pose[2] = x, y, scale


@compiled(fastmath=True)
def _gain(fit: _Fit, x: float, y: float, scale: float) -> tuple[float, float]:
    """How much one more person lowers the squared error: in silhouettes, and in pixels."""
    height, width, lean = _size(fit.table, x, y)
    height, width = scale * height, scale * width
    mask, clear, total = fit.mask, fit.clear, 0.0
    for row in range(_ROWS):
        rise = height * (1 - (row + 0.5) / _ROWS)
        if not 0 <= y - rise < mask.shape[0]:
            continue
        v = int(y - rise)
        for column in range(_COLUMNS):
            u = x + lean * rise + _SPAN * width * ((column + 0.5) / _COLUMNS - 0.5)
            if 0 <= u < mask.shape[1]:
                free = clear[v, int(u)]
                added = free * _TEMPLATE[row, column]
                total += added * (2 * (mask[v, int(u)] - 1 + free) - added)
    share = total / _ENERGY - fit.params.size_cost * ((scale - 1) / fit.params.size_spread) ** 2
    return share, share * height * width


@compiled(fastmath=True)
def _paint(fit: _Fit, pose: Floats, add: bool) -> None:
    """Put a person into `clear`, or take them out again."""
    height, width, lean = _size(fit.table, pose[0], pose[1])
    height, span = pose[2] * height, pose[2] * width * _SPAN
    clear, top = fit.clear, pose[1] - height
    for v in range(max(int(top + 0.5), 0), min(int(pose[1] + 0.5), clear.shape[0])):
        row = min(max(int((v + 0.5 - top) / height * _ROWS), 0), _ROWS - 1)
        left = pose[0] + lean * (pose[1] - v) - span / 2
        for u in range(max(int(left + 0.5), 0), min(int(left + span + 0.5), clear.shape[1])):
            column = min(max(int((u + 0.5 - left) / span * _COLUMNS), 0), _COLUMNS - 1)
            missed = 1 - _TEMPLATE[row, column]
            clear[v, u] *= missed if add else 1 / missed


@compiled()
def _box(fit: _Fit, pose: Floats) -> tuple[float, float, float, float]:
    """The silhouette's box, with its top and bottom moved to where the foreground ends."""
    height, width, lean = _size(fit.table, pose[0], pose[1])
    height, width = pose[2] * height, pose[2] * width
    head = pose[0] + lean * height
    top = _end(fit, head, pose[1] - height, 0.3 * width, -fit.params.top_reach * height)
    bottom = _end(fit, pose[0], pose[1], 0.65 * width, fit.params.bottom_reach * height)
    width *= (bottom - top) / height
    return (pose[0] + head - width) / 2, top, width, bottom - top


@compiled()
def _end(fit: _Fit, x: float, y: float, aside: float, reach: float) -> float:
    """The edge within `reach` of row `y` that best parts rows with foreground from rows without.

    The sign of `reach` points away from the body. Pixels that others cover say nothing.
    """
    mask, clear, way = fit.mask, fit.clear, 1 if reach > 0 else -1
    left, right = max(int(x - aside), 0), min(int(x + aside) + 1, mask.shape[1])
    total, best, edge = 0.0, -np.inf, y
    for v in range(int(y - reach), int(y + reach) + way, way):
        if 0 <= v < mask.shape[0]:
            filled, free = 0.0, 0.0
            for u in range(left, right):
                own = max(2 * clear[v, u] - 1, 0) ** 4
                filled, free = filled + own * (mask[v, u] == 1), free + own
            total += min(filled / (fit.params.row_fill * 2 * aside), 1) - 0.5 * free / (
                2 * aside + 1
            )
        boundary = v + 1 if way > 0 else v
        score = total - fit.params.end_cost * (boundary - y) ** 2 / abs(reach)
        if score > best:
            best, edge = score, boundary
    return edge


@compiled()
def _size(table: Floats, x: float, y: float) -> tuple[float, float, float]:
    """The table's entry: the nearest column, and interpolated between rows."""
    column = min(max(int(x / NODE_PIXELS + 0.5), 0), table.shape[1] - 1)
    down = min(max(y / NODE_PIXELS, 0.0), table.shape[0] - 1.001)
    row, part = int(down), down % 1
    return (
        (1 - part) * table[row, column, 0] + part * table[row + 1, column, 0],
        (1 - part) * table[row, column, 1] + part * table[row + 1, column, 1],
        table[row, column, 2],
    )
