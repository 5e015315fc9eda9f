"""What each camera gets wrong, learned from the people that other cameras see too."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.fuse.likelihood import CUT, VARIANCE

# A camera's errors: its floor offset in x and y (m), how late its pictures are for their stamps
# (s), and how much room its detector leaves at each edge (m). These are their prior spreads.
_SPREADS = np.array([0.2, 0.2, 0.05, 0.06, 0.06, 0.05, 0.05])
_OFFSET, _LAG, _MARGINS, _TOP_MARGIN = slice(0, 2), 2, slice(3, 7), 5
# If all cameras erred alike in these, nobody could tell; so the middle camera is taken as right.
_RELATIVE = [0, 1, _LAG, _TOP_MARGIN]
_MEMORY_SECONDS = 20.0
# One person's boxes err alike for a while, so each is worth only this much of a fresh one.
_WORTH = 0.2
_FIRST_NOISE, _LEAST_NOISE, _MOST_NOISE = 0.08**2, 0.025**2, 0.4**2
_LASTING_SHARE = 0.45
_NOISE_PRIOR_BOXES = 10.0
_SURPRISE_CAP = 5.0  # in variances; what lies beyond is a wild edge, not noise
_USUAL_HEIGHT = 1.75
HEIGHT_VARIANCE = 0.13**2  # between people
_HEIGHT_PRIOR_SECONDS = 2.0


class Calibration:
    """Recursive least squares on each edge's distance from where the other cameras put it."""

    def __init__(self, cameras: int) -> None:
        self.height = _USUAL_HEIGHT
        """People's mean height in the calibration's metres, which may be a little off."""
        self.noise = np.full((cameras, 4), _FIRST_NOISE)
        """The variance of each edge of a large and sure box."""
        self._errors = np.zeros((cameras, len(_SPREADS)))
        self._learned = np.zeros((cameras, len(_SPREADS), len(_SPREADS)))
        self._doubts = np.tile(np.diag(_SPREADS**2), (cameras, 1, 1))
        self._noise_boxes = np.zeros((cameras, 4))
        self._height_seconds = 0.0

    @property
    def offsets(self) -> Floats:
        """(c, 2) from where people are to where each camera puts them."""
        return self._errors[:, _OFFSET]

    @property
    def lags(self) -> Floats:
        return self._errors[:, _LAG]

    @property
    def lasting_variance(self) -> float:
        """Of a position, however many boxes give it: no number of frames averages out how a body
        stands over its feet, or how a detector draws it."""
        return _LASTING_SHARE * float(self.noise.mean())

    def correct(self, cameras: Ints, planes: Floats) -> tuple[Floats, Floats]:
        """The (m, 4, 4) planes without the learned errors, and the variance left by those."""
        slopes = _slopes(planes, np.zeros((len(planes), 2)))
        planes[..., 3] += (slopes @ self._errors[cameras, :, None])[..., 0]
        return planes, ((slopes @ self._doubts[cameras]) * slopes).sum(-1)

    def learn(
        self, cameras: Ints, edges: Floats, checks: Floats, velocities: Floats, weights: Floats
    ) -> None:
        """Take in (m, 4, 7) edges with their (m, 4, 3) leave-one-out checks and (m,) weights."""
        residuals, spreads, precisions = checks.transpose(2, 0, 1)
        whole = weights[:, None] * (edges[..., CUT] == 0)
        member = (cameras == np.arange(len(self.noise))[:, None]).astype(float)
        slopes = _slopes(edges, velocities)
        weighted = slopes * (_WORTH * whole * precisions / (1 + precisions * spreads))[..., None]
        self._learned += np.tensordot(member, weighted.transpose(0, 2, 1) @ slopes, 1)
        self._doubts = np.linalg.inv(self._learned + np.diag(_SPREADS**-2))
        pull = member @ (weighted * residuals[..., None]).sum(1)
        # Half a step, since the cameras that this one is compared with step towards it too.
        self._errors -= 0.5 * (self._doubts @ pull[..., None])[..., 0]
        compared = np.flatnonzero(self._learned[:, 0, 0] > 0)
        if len(compared):
            ranked = np.sort(self._errors[compared][:, _RELATIVE], axis=0)
            middle = (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
            self._errors[compared[:, None], _RELATIVE] -= middle

        expected = spreads + edges[..., VARIANCE]
        telling = whole * edges[..., VARIANCE] / expected
        surprise = np.minimum(residuals**2 / expected, _SURPRISE_CAP) - 1
        self._noise_boxes += member @ telling
        step = member @ (telling * surprise) / (self._noise_boxes + _NOISE_PRIOR_BOXES)
        self.noise = np.clip(self.noise * np.exp(step), _LEAST_NOISE, _MOST_NOISE)

    def learn_height(self, heights: Floats, variances: Floats, seconds: Floats) -> None:
        """Take in measured heights, each of which held for its `seconds`."""
        weights = seconds * HEIGHT_VARIANCE / (HEIGHT_VARIANCE + variances)
        self._height_seconds += float(weights.sum())
        pull = float(weights @ np.clip(heights - self.height, -0.3, 0.3))
        self.height += pull / (self._height_seconds + _HEIGHT_PRIOR_SECONDS)

    def forget(self, seconds: float) -> None:
        kept = np.exp(-seconds / _MEMORY_SECONDS)
        self._learned *= kept
        self._noise_boxes *= kept
        self._height_seconds *= kept**0.1


def _slopes(planes: Floats, velocities: Floats) -> Floats:
    """(m, 4, 7): how each edge's residual grows with each of its camera's errors."""
    slopes = np.empty((len(planes), 4, len(_SPREADS)))
    slopes[..., _OFFSET] = planes[..., :2]
    slopes[..., _LAG] = (planes[..., :2] @ velocities[..., None])[..., 0]
    slopes[..., _MARGINS] = -np.eye(4)
    return slopes
