"""The compiled loops for how well boxes fit people.

A belief is a Gaussian over x, y and height, packed as (3, 5): its covariance, mean and velocity.
A box is (4, 7): for each edge its plane (see `optics`), the variance of its error, whether the
picture's border cuts it, and the seconds by which it follows the instant.
`taken` is (people, cameras): the row of each person's box, or -1.
"""

import math

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.fuse.parameters import BoxEdgeParameters

MEAN, VELOCITY = 3, 4  # columns of a belief
VARIANCE, CUT, LAG = 4, 5, 6  # and of a box
_ROOT_TAU = math.sqrt(math.tau)


@compiled(error_model="numpy")
def _residual(
    belief: Floats, boxes: Floats, box: int, e: int
) -> tuple[float, float, float, float, float]:
    """An edge's residual, the belief's variance across it, and its covariance with the belief."""
    a, b, c = boxes[box, e, 0], boxes[box, e, 1], boxes[box, e, 2]
    residual = a * belief[0, MEAN] + b * belief[1, MEAN] + c * belief[2, MEAN] + boxes[box, e, 3]
    residual += (a * belief[0, VELOCITY] + b * belief[1, VELOCITY]) * boxes[box, e, LAG]
    x = belief[0, 0] * a + belief[0, 1] * b + belief[0, 2] * c
    y = belief[1, 0] * a + belief[1, 1] * b + belief[1, 2] * c
    z = belief[2, 0] * a + belief[2, 1] * b + belief[2, 2] * c
    return residual, a * x + b * y + c * z, x, y, z


@compiled(error_model="numpy")
def _absorb(
    belief: Floats, boxes: Floats, box: int, precisions: Floats, p: BoxEdgeParameters
) -> tuple[float, float]:
    """Update a belief by a box, an edge at a time, each under a mixture of two Gaussians.

    Gives the box's likelihood, and that of a perfect fit. `precisions` receives each edge's weight.
    """
    likelihood = best = 1.0
    for e in range(4):
        residual, spread, x, y, z = _residual(belief, boxes, box, e)
        precisions[e] = 0.0
        if boxes[box, e, CUT] and residual < 0:  # the body goes on beyond the picture, as it should
            continue
        usual = spread + boxes[box, e, VARIANCE]
        wider = p.inward_outlier_variance if residual < 0 else p.outward_outlier_variance
        per_usual, per_outlier = 1 / usual, 1 / (usual + wider)
        usual_peak = (1 - p.outlier_share) / _ROOT_TAU * math.sqrt(per_usual)
        outlier_peak = p.outlier_share / _ROOT_TAU * math.sqrt(per_outlier)
        as_usual = usual_peak * math.exp(-0.5 * residual**2 * per_usual)
        as_outlier = outlier_peak * math.exp(-0.5 * residual**2 * per_outlier) + 1e-30
        density, peak = as_usual + as_outlier, usual_peak + outlier_peak
        likelihood *= density / peak if boxes[box, e, CUT] else density
        best *= 1.0 if boxes[box, e, CUT] else peak
        gain = (as_usual * per_usual + as_outlier * per_outlier) / density
        precisions[e] = gain / (1 - gain * spread)
        for row in range(3):
            cross = (x, y, z)[row]
            belief[row, 0] -= gain * cross * x
            belief[row, 1] -= gain * cross * y
            belief[row, 2] -= gain * cross * z
            belief[row, MEAN] -= gain * cross * residual
    return likelihood, best


@compiled(error_model="numpy")
def _near(belief: Floats, boxes: Floats, box: int, gate: float) -> bool:
    """Whether one of the sides fits, and one of top and bottom."""
    for pair in range(2):
        fitting = False
        for e in range(2 * pair, 2 * pair + 2):
            residual, spread, _, _, _ = _residual(belief, boxes, box, e)
            beyond = boxes[box, e, CUT] > 0 and residual < 0
            fitting |= beyond or residual**2 < gate * (spread + boxes[box, e, VARIANCE])
        if not fitting:
            return False
    return True


@compiled(error_model="numpy")
def _copy(source: Floats, target: Floats) -> None:
    # Slice assignment would take several times as long to compile.
    for row in range(3):
        for column in range(5):
            target[row, column] = source[row, column]


@compiled(error_model="numpy")
def fit_alone(beliefs: Floats, boxes: Floats, p: BoxEdgeParameters) -> tuple[Floats, Floats]:
    """Update each of m beliefs by its own box, in place.

    Gives the (2, m) log-likelihoods and shortfalls from a perfect fit, and the edges' precisions.
    """
    fits, precisions = np.empty((2, len(boxes))), np.empty((len(boxes), 4))
    for box in range(len(boxes)):
        likelihood, best = _absorb(beliefs[box], boxes, box, precisions[box], p)
        fits[0, box], fits[1, box] = math.log(likelihood), math.log(best / likelihood)
    return fits, precisions


@compiled(error_model="numpy")
def fit_camera(
    priors: Floats,
    taken: Ints,
    sought: Bools,
    boxes: Floats,
    first: int,
    end: int,
    p: BoxEdgeParameters,
) -> Floats:
    """The (n, m) log-likelihoods of a range of boxes, given those that each sought person took."""
    fits = np.full((len(taken), end - first), -np.inf)
    belief, trial, scratch = np.empty((3, 5)), np.empty((3, 5)), np.empty(4)
    for person in range(len(taken)):
        if not sought[person]:
            continue
        informed = False
        _copy(priors[person], belief)
        for box in range(first, end):
            if not _near(belief, boxes, box, p.gate):
                continue
            if not informed:  # put off, since many people are near none of a camera's boxes
                informed = True
                for other in taken[person]:
                    if other >= 0:
                        _absorb(belief, boxes, other, scratch, p)
            _copy(belief, trial)
            fits[person, box - first] = math.log(_absorb(trial, boxes, box, scratch, p)[0])
    return fits


@compiled(error_model="numpy")
def leave_one_out(priors: Floats, taken: Ints, boxes: Floats, p: BoxEdgeParameters) -> Floats:
    """For each taken box's edges, (3, m, 4): the residual and the belief's variance given only
    the person's other boxes, and the precision that the edge then deserves."""
    checks = np.zeros((3, len(boxes), 4))
    belief, scratch = np.empty((3, 5)), np.empty(4)
    for person in range(len(priors)):
        for box in taken[person]:
            if box < 0:
                continue
            _copy(priors[person], belief)
            for other in taken[person]:
                if other >= 0 and other != box:
                    _absorb(belief, boxes, other, scratch, p)
            for e in range(4):
                checks[0, box, e], checks[1, box, e], _, _, _ = _residual(belief, boxes, box, e)
            _absorb(belief, boxes, box, checks[2, box], p)
    return checks
