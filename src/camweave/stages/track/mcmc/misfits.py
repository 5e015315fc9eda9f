"""Regions of foreground that are not one person, judged by where the online tracks should be."""

import math

from camweave.core.records import Floats
from camweave.stages.track.compiled import Record, Records, inner
from camweave.stages.track.motion import VALUE

_RECENT_SECONDS = 2.0
_LEAST_CREDIT = 0.4
_SIZE_RATIO = 1.4  # of the larger area to the smaller
_WITHIN = 0.5  # the share of the smaller that lies in the larger


@inner
def shared_with(state: Floats, box: Floats) -> float:
    """The area that a track's expected box shares with another box."""
    area = 1.0
    for axis in range(2):
        centre, half = state[axis, VALUE], math.exp(state[axis + 2, VALUE]) / 2
        side = min(centre + half, box[axis] + box[axis + 2]) - max(centre - half, box[axis])
        area *= max(side, 0.0)
    return area


@inner
def holds_several(region: Record, tracks: Records, lasts: Records) -> bool:
    """Whether it is too large for each of two tracks that lie in it."""
    count = 0
    for row in range(len(tracks)):
        count += _nesting(region, tracks[row], lasts[row]) > _SIZE_RATIO
    return count > 1


@inner
def is_a_piece(region: Record, tracks: Records, lasts: Records) -> bool:
    """Whether it is too small for a track that it lies in."""
    count = 0
    for row in range(len(tracks)):
        count += _nesting(region, tracks[row], lasts[row]) < 1 / _SIZE_RATIO
    return count > 0


@inner
def _nesting(region: Record, track: Record, last: Record) -> float:
    """The region's area over a trusted track's, where one lies in the other; otherwise 1."""
    trusted = track.serial and track.credit >= _LEAST_CREDIT
    if not (region.grains and trusted and region.time - last.time < _RECENT_SECONDS):
        return 1.0
    area = region.box[2] * region.box[3]
    expected = math.exp(track.state[2, VALUE] + track.state[3, VALUE])
    nested = shared_with(track.state, region.box) > _WITHIN * min(area, expected)
    return float(area / expected) if nested else 1.0
