"""The compiled part of `metric`: from an appearance to a vector and its terms in the log odds."""

import math
from typing import Any

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.identify.state.rows import Rows

vectorised = compiled(fastmath={"reassoc", "contract"}, error_model="numpy")


@vectorised
def project(metric: Any, appearances: Any, chosen: Ints, vectors: Floats, rows: Rows) -> None:
    """For the chosen rows of `Appearances`, fill in the (n, d + 1) vectors and the ROW's terms."""
    p = metric.parameters
    most_loading = p.most_loading if metric.normalises else p.short_most_loading
    for row in chosen:
        vector, samples = vectors[row], appearances.samples[row]
        passages = min(appearances.passages[row], p.most_passages)
        correlation = min(metric.correlation * samples / (samples + p.half_samples), 0.99)
        _whiten(metric, appearances.means[row], appearances.cameras[row], vector)
        factor = 1 / metric.length if passages else 0.0
        if metric.normalises and passages:  # as long as a mean of so many unit vectors should be
            square = correlation + (1 - correlation) / max(passages, 1)
            factor = math.sqrt(square / (_dot(vector, vector) + 1e-24))
        for k in range(len(vector)):
            vector[k] *= factor
        outliers = p.outlier_share + (p.glimpse_outlier_share - p.outlier_share) / max(samples, 1)
        outliers = outliers if metric.normalises else p.short_outlier_share
        square, entry = _dot(vector, vector), rows[row]
        states = (1 - outliers, 1.0), (outliers, p.outlier_loading)
        for state, (prior, factor) in enumerate(states):
            loading = factor * math.sqrt(correlation) / (1 - outliers * (1 - p.outlier_loading))
            loading = min(loading, most_loading)
            noise = 1 - loading**2
            entry.scale[state] = passages * loading / noise
            entry.precision[state] = passages * loading**2 / noise
            cost = metric.dimensions / 2 * (entry.precision[state] * square + math.log(noise))
            entry.offset[state] = math.log(prior) - cost


@vectorised
def _whiten(metric: Any, mean: Floats, cameras: Floats, vector: Floats) -> None:
    biases, directions = metric.biases, metric.directions
    for k in range(len(mean)):
        vector[k] = mean[k]
    for camera in range(len(cameras)):
        for k in range(len(mean) if cameras[camera] else 0):
            vector[k] -= cameras[camera] * biases[camera, k]
    for n in range(len(directions)):
        excess = metric.damping[n] * _dot(directions[n], vector)
        for k in range(len(mean)):
            vector[k] -= excess * directions[n, k]
    vector[-1] = metric.common


@vectorised
def _dot(first: Floats, second: Floats) -> Any:
    """Over the length of the first."""
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return total
