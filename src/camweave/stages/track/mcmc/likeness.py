"""The appearance likelihood (eq. 18), between a track's running look and a rectangle's.

Looks are unit vectors of any kind: colours or a network's features. Their distance is judged
against what this scene shows for the same person and for different people.
"""

import math

from camweave.core.records import Floats
from camweave.stages.track.compiled import Record, inner

_LOOK_SECONDS = 1.0  # a track's look follows its boxes' this slowly
_FRESH_SECONDS = 0.25  # boxes closer in time than this repeat each other's evidence
_TOLERATED = 0.3  # of the way from the same person's distance to a stranger's
_MOST_UNLIKE = 1.2
_LEAST_CONTRAST = 0.6
_OVERLAPPED_TRUST = 0.3


@inner
def forget_if_relit(track_look: Floats, last: Record, rectangle: Record) -> None:
    if last.lighting != rectangle.lighting:
        for index in range(len(track_look)):
            track_look[index] = 0


@inner
def look_distance(a: Floats, b: Floats) -> float:
    """The distance between the directions of two looks; -1 if either is missing."""
    product = length_a = length_b = a.dtype.type(0)
    for index in range(len(a)):
        product += a[index] * b[index]
        length_a += a[index] * a[index]
        length_b += b[index] * b[index]
    if not length_a * length_b > 0:
        return -1.0
    return math.sqrt(max(2 - 2 * float(product) / math.sqrt(length_a * length_b), 0.0))


@inner
def unlikeness(track_look: Floats, look: Floats, rectangle: Record, scene: Record) -> float:
    """0 for the same person, about 1 for a clear sight of a stranger."""
    contrast = max(scene.different - scene.same, _LEAST_CONTRAST * scene.same, 0.05)
    beyond = (look_distance(track_look, look) - scene.same) / contrast - _TOLERATED
    trust = _OVERLAPPED_TRUST + (1 - _OVERLAPPED_TRUST) * rectangle.clarity
    return float(trust * min(max(beyond, 0.0), _MOST_UNLIKE))


@inner
def freshness(seconds: float) -> float:
    """How much of an independent sight a box is, this long after the last."""
    return min(seconds / _FRESH_SECONDS, 1.0)


@inner
def blend(track_look: Floats, look: Floats, rectangle: Record, scene: Record) -> None:
    """Add to a fading sum of looks. Only its direction matters, so a young track learns fast."""
    share = min(scene.interval / _LOOK_SECONDS, 0.3) * (0.05 + 0.95 * rectangle.clarity)
    weight = track_look.dtype.type(share)
    for index in range(len(look)):
        track_look[index] += weight * (look[index] - track_look[index])
