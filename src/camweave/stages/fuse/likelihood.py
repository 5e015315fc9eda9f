"""The compiled loops for how well boxes fit people.

A belief is a Gaussian over x, y and height, packed as (3, 4): its covariance, then its mean.
A box is (4, 7): for each edge its plane (see `optics`), the variance of its error, whether the
picture's border cuts it, and the seconds by which it follows the instant.
`taken` is (people, cameras): the row of each person's box, or -1.
"""

import math

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.compiled import compiled

VARIANCE, CUT, LAG = 4, 5, 6

# Now and then an edge is far off, mostly inwards: the detector boxed only the part that shows.
_WILD_SHARE = 0.08
_WILD_INWARD_VARIANCE = 0.45**2
_WILD_OUTWARD_VARIANCE = 0.25**2
_ROOT_TAU = math.sqrt(math.tau)
_GATE = 14.0  # a squared residual, in variances, past which an edge can only be wild


@compiled(error_model="numpy")
def _miss(
    belief: Floats, velocity: Floats, boxes: Floats, box: int, e: int
) -> tuple[float, float, float, float, float]:
    """An edge's residual, the belief's variance across it, and its covariance with the belief."""
    a, b, c = boxes[box, e, 0], boxes[box, e, 1], boxes[box, e, 2]
    residual = a * belief[0, 3] + b * belief[1, 3] + c * belief[2, 3] + boxes[box, e, 3]
    residual += (a * velocity[0] + b * velocity[1]) * boxes[box, e, LAG]
    x = belief[0, 0] * a + belief[0, 1] * b + belief[0, 2] * c
    y = belief[1, 0] * a + belief[1, 1] * b + belief[1, 2] * c
    z = belief[2, 0] * a + belief[2, 1] * b + belief[2, 2] * c
    return residual, a * x + b * y + c * z, x, y, z


@compiled(error_model="numpy")
def _absorb(
    belief: Floats, velocity: Floats, boxes: Floats, box: int, precisions: Floats
) -> tuple[float, float]:
    """Update a belief by a box, an edge at a time, each under a mixture of two Gaussians.

    Gives the box's likelihood, and that of a perfect fit. `precisions`
    receives the weight that each edge had.
    """
    likelihood = best = 1.0
    for e in range(4):
        residual, spread, x, y, z = _miss(belief, velocity, boxes, box, e)
        precisions[e] = 0.0
        if boxes[box, e, CUT] and residual < 0:  # the body goes on beyond the picture, as it should
            continue
        usual = spread + boxes[box, e, VARIANCE]
        wild = usual + (_WILD_INWARD_VARIANCE if residual < 0 else _WILD_OUTWARD_VARIANCE)
        per_usual, per_wild = 1 / usual, 1 / wild
        usual_peak = (1 - _WILD_SHARE) / _ROOT_TAU * math.sqrt(per_usual)
        wild_peak = _WILD_SHARE / _ROOT_TAU * math.sqrt(per_wild)
        as_usual = usual_peak * math.exp(-0.5 * residual**2 * per_usual)
        as_wild = wild_peak * math.exp(-0.5 * residual**2 * per_wild) + 1e-30
        density, peak = as_usual + as_wild, usual_peak + wild_peak
        likelihood *= density / peak if boxes[box, e, CUT] else density
        best *= 1.0 if boxes[box, e, CUT] else peak
        gain = (as_usual * per_usual + as_wild * per_wild) / density
        precisions[e] = gain / (1 - gain * spread)
        for row in range(3):
            cross = (x, y, z)[row]
            belief[row, 0] -= gain * cross * x
            belief[row, 1] -= gain * cross * y
            belief[row, 2] -= gain * cross * z
            belief[row, 3] -= gain * cross * residual
    return likelihood, best


@compiled(error_model="numpy")
def _near(belief: Floats, velocity: Floats, boxes: Floats, box: int) -> bool:
    """Whether one of the sides fits, and one of top and bottom."""
    for pair in range(2):
        fitting = False
        for e in range(2 * pair, 2 * pair + 2):
            residual, spread, _, _, _ = _miss(belief, velocity, boxes, box, e)
            beyond = boxes[box, e, CUT] > 0 and residual < 0
            fitting |= beyond or residual**2 < _GATE * (spread + boxes[box, e, VARIANCE])
        if not fitting:
            return False
    return True


@compiled(error_model="numpy")
def _copy(source: Floats, target: Floats) -> None:
    # Slice assignment would take several times as long to compile.
    for row in range(3):
        for column in range(4):
            target[row, column] = source[row, column]


@compiled(error_model="numpy")
def _absorb_others(
    belief: Floats, velocity: Floats, taken: Ints, camera: int, boxes: Floats, scratch: Floats
) -> None:
    for other in range(len(taken)):
        if other != camera and taken[other] >= 0:
            _absorb(belief, velocity, boxes, taken[other], scratch)


@compiled(error_model="numpy")
def fit_alone(beliefs: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """Update each of (m, 3, 4) beliefs by its own box, in place.

    Gives each box's (m, 2) log-likelihood and shortfall, and the (m, 4) precisions of its edges.
    """
    fits, precisions, still = np.empty((len(boxes), 2)), np.empty((len(boxes), 4)), np.zeros(2)
    for box in range(len(boxes)):
        likelihood, best = _absorb(beliefs[box], still, boxes, box, precisions[box])
        fits[box, 0], fits[box, 1] = math.log(likelihood), math.log(best / likelihood)
    return fits, precisions


@compiled(error_model="numpy")
def fit_camera(
    priors: Floats,
    velocities: Floats,
    taken: Ints,
    sought: Bools,
    camera: int,
    boxes: Floats,
    first: int,
    end: int,
) -> Floats:
    """The (n, m) log-likelihoods of one camera's boxes, given each sought person's other boxes."""
    fits = np.full((len(taken), end - first), -np.inf)
    belief, trial, scratch = np.empty((3, 4)), np.empty((3, 4)), np.empty(4)
    for person in range(len(taken)):
        if not sought[person]:
            continue
        velocity, informed = velocities[person], False
        _copy(priors[person], belief)
        for box in range(first, end):
            if not _near(belief, velocity, boxes, box):
                continue
            if not informed:  # put off, since many people are near none of a camera's boxes
                _absorb_others(belief, velocity, taken[person], camera, boxes, scratch)
                informed = True
            _copy(belief, trial)
            fits[person, box - first] = math.log(_absorb(trial, velocity, boxes, box, scratch)[0])
    return fits


@compiled(error_model="numpy")
def leave_one_out(priors: Floats, velocities: Floats, taken: Ints, boxes: Floats) -> Floats:
    """For each taken box's edges, (m, 4, 3): the residual and the belief's variance given only
    the person's other boxes, and the precision that the edge then deserves."""
    checks = np.zeros((len(boxes), 4, 3))
    belief, scratch = np.empty((3, 4)), np.empty(4)
    for person in range(len(priors)):
        for camera in range(taken.shape[1]):
            box, velocity = taken[person, camera], velocities[person]
            if box < 0:
                continue
            _copy(priors[person], belief)
            _absorb_others(belief, velocity, taken[person], camera, boxes, scratch)
            for e in range(4):
                checks[box, e, 0], checks[box, e, 1], _, _, _ = _miss(
                    belief, velocity, boxes, box, e
                )
            _absorb(belief, velocity, boxes, box, scratch)
            for e in range(4):
                checks[box, e, 2] = scratch[e]
    return checks
