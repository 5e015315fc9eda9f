"""Each camera's bias and noise, learned from the people that other cameras see too."""

import statistics
from collections.abc import Mapping

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.fuse.measurement.likelihood import CUT, VARIANCE
from camweave.stages.fuse.parameters import CameraErrorParameters
from camweave.stages.fuse.tracks import FloorTracks

# A camera's bias: its floor offset in x and y (m), how late its pictures are for their stamps (s),
# and how much room its detector leaves at each edge (m).
_OFFSET, _LAG, _MARGINS, _TOP_MARGIN, _SIZE = slice(0, 2), 2, slice(3, 7), 5, 7
# If all cameras erred alike in these, nobody could tell; so the middle camera is taken as right.
_RELATIVE = [0, 1, _LAG, _TOP_MARGIN]


class CameraErrors:
    """Recursive least squares on each edge's distance from where the other cameras put it."""

    def __init__(self, cameras: int, height: float, parameters: CameraErrorParameters) -> None:
        self.height = height
        """People's mean height in the calibration's metres, which may be a little off."""
        self.noise = np.full((cameras, 4), parameters.first_noise)
        """The variance of each edge of a large and sure box."""
        p = self._parameters = parameters
        spreads = np.array([*[p.offset_spread] * 2, p.lag_spread_seconds, *p.margin_spreads])
        self._prior = np.diag(spreads**-2)
        self._biases = np.zeros((cameras, _SIZE))
        self._information = np.zeros((cameras, _SIZE, _SIZE))  # without the prior
        self._covariances = np.tile(np.diag(spreads**2), (cameras, 1, 1))
        self._noise_boxes = np.zeros((cameras, 4))
        self._height_seconds = 0.0

    @property
    def offsets(self) -> Floats:
        """(c, 2) from where people are to where each camera puts them."""
        return self._biases[:, _OFFSET]

    @property
    def lags(self) -> Floats:
        return self._biases[:, _LAG]

    @property
    def shared_variance(self) -> float:
        """Of a position along each axis, however many frames and cameras give it.

        All cameras see the same body, which is not quite over its feet, and a detector draws it
        alike each time. Comparing them shows only how their calibrations differ: what those have
        in common, as from one survey, is taken to be as large as the middle camera's floor error.
        """
        p = self._parameters
        noise, survey = map(statistics.median, (self.noise.mean(1), (self.offsets**2).mean(1)))
        return float(p.sway_variance + p.lasting_share * noise + survey)

    def correct(self, cameras: Ints, planes: Floats) -> tuple[Floats, Floats]:
        """The (m, 4, 4) planes without the learned biases, and the variance left by those."""
        jacobians = _jacobians(planes, np.zeros((len(planes), 2)))
        planes[..., 3] += (jacobians @ self._biases[cameras, :, None])[..., 0]
        return planes, ((jacobians @ self._covariances[cameras]) * jacobians).sum(-1)

    def learn(
        self, cameras: Ints, edges: Floats, checks: Floats, velocities: Floats, weights: Floats
    ) -> None:
        """Take in (m, 4, 7) edges with their (3, m, 4) leave-one-out checks and (m,) weights."""
        p, (residuals, spreads, precisions) = self._parameters, checks
        whole = weights[:, None] * (edges[..., CUT] == 0)
        member = (cameras == np.arange(len(self.noise))[:, None]).astype(float)
        jacobians = _jacobians(edges, velocities)
        edge_weights = p.box_weight * whole * precisions / (1 + precisions * spreads)
        weighted = jacobians * edge_weights[..., None]
        self._information += np.tensordot(member, weighted.transpose(0, 2, 1) @ jacobians, 1)
        self._covariances = np.linalg.inv(self._information + self._prior)
        gradient = member @ (weighted * residuals[..., None]).sum(1)
        # Half a step, since the cameras that this one is compared with step towards it too.
        self._biases -= 0.5 * (self._covariances @ gradient[..., None])[..., 0]
        compared = np.flatnonzero(self._information[:, 0, 0] > 0)
        if len(compared):
            ranked = np.sort(self._biases[compared][:, _RELATIVE], axis=0)
            middle = (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
            self._biases[compared[:, None], _RELATIVE] -= middle

        expected = spreads + edges[..., VARIANCE]
        telling = whole * edges[..., VARIANCE] / expected
        surprise = np.minimum(residuals**2 / expected, p.noise_gate) - 1
        self._noise_boxes += member @ telling
        step = member @ (telling * surprise) / (self._noise_boxes + p.noise_prior_boxes)
        self.noise = np.clip(self.noise * np.exp(step), *p.noise_bounds)

    def learn_height(self, measured: FloorTracks, seconds: "Floats | float") -> None:
        """Take in measurements, each of which held for its `seconds`."""
        p, between = self._parameters, measured.model.height_variance
        weights = seconds * between / (between + measured.height_variances)
        self._height_seconds += float(weights.sum())
        residuals = np.clip(measured.heights - self.height, -p.height_gate, p.height_gate)
        self.height += float(weights @ residuals) / (self._height_seconds + p.height_prior_seconds)

    def forget(self, seconds: float) -> None:
        kept = np.exp(-seconds / self._parameters.memory_seconds)
        self._information *= kept
        self._noise_boxes *= kept
        self._height_seconds *= np.exp(-seconds / self._parameters.height_memory_seconds)

    def learned(self) -> dict[str, Floats]:
        return {
            "bias": self._biases,
            "bias_information": self._information,
            "noise": self.noise,
            "noise_boxes": self._noise_boxes,
            # Each camera holds a share of this, which goes when its calibration changes.
            "height": np.full(len(self.noise), self.height),
            "height_seconds": np.full(len(self.noise), self._height_seconds),
        }

    def check(self, learned: Mapping[str, Floats]) -> bool:
        information = learned["bias_information"] + self._prior
        symmetric = np.allclose(information, information.transpose(0, 2, 1))
        positive = learned["noise"], learned["height"], np.linalg.eigvalsh(information)
        counts = learned["noise_boxes"], learned["height_seconds"]
        return (
            symmetric and all(a.min() > 0 for a in positive) and all(a.min() >= 0 for a in counts)
        )

    def resume(self, learned: Mapping[str, Floats]) -> None:
        self._biases[:], self._information[:] = learned["bias"], learned["bias_information"]
        self._covariances = np.linalg.inv(self._information + self._prior)
        self.noise[:], self._noise_boxes[:] = learned["noise"], learned["noise_boxes"]
        if (seconds := learned["height_seconds"]).any():
            self.height = float(np.average(learned["height"], weights=seconds))
            self._height_seconds = float(seconds.mean())


def _jacobians(planes: Floats, velocities: Floats) -> Floats:
    """(m, 4, 7): how each edge's residual grows with each of its camera's biases."""
    jacobians = np.empty((len(planes), 4, _SIZE))
    jacobians[..., _OFFSET] = planes[..., :2]
    jacobians[..., _LAG] = (planes[..., :2] @ velocities[..., None])[..., 0]
    jacobians[..., _MARGINS] = -np.eye(4)
    return jacobians
