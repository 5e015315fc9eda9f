"""The compiled part of `metric`: from a sight to a vector and its terms in the log odds."""

import math
from typing import Any

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.identify.rows import Rows

HALF_SAMPLES = 0.6  # a look of this many samples is half as telling as an endless one
_MOST_PASSAGES = 12.0  # that a person's model is trusted as, since looks drift
# How often a look is poor: an embedding of one sample and of many, and a short feature.
_POOR_AT_A_GLANCE, _POOR_AT_LENGTH, _POOR_IF_SHORT = 0.15, 0.1, 0.01
_POOR_STRENGTH = 0.5
_STRONGEST_EMBEDDING, _STRONGEST = 0.93, 0.995

vectorised = compiled(fastmath={"reassoc", "contract"}, error_model="numpy")


@vectorised
def project(metric: Any, sights: Any, chosen: Ints, vectors: Floats, rows: Rows) -> None:
    """For the chosen rows of `Sights`, fill in the (n, d + 1) vectors and the ROW's terms."""
    for row in chosen:
        vector, samples = vectors[row], sights.samples[row]
        passages = min(sights.passages[row], _MOST_PASSAGES)
        alike = min(metric.likeness * samples / (samples + HALF_SAMPLES), 0.99)
        _even_out(metric, sights.means[row], sights.cameras[row], vector)
        factor = 1 / metric.length if passages else 0.0
        if metric.embeds and passages:  # as long as a mean of so many unit vectors should be
            square = alike + (1 - alike) / max(passages, 1)
            factor = math.sqrt(square / (_dot(vector, vector) + 1e-24))
        for k in range(len(vector)):
            vector[k] *= factor
        poor = _POOR_AT_LENGTH + (_POOR_AT_A_GLANCE - _POOR_AT_LENGTH) / max(samples, 1)
        poor = poor if metric.embeds else _POOR_IF_SHORT
        square, entry = _dot(vector, vector), rows[row]
        for state, (chance, factor) in enumerate(((1 - poor, 1.0), (poor, _POOR_STRENGTH))):
            strength = factor * math.sqrt(alike) / (1 - poor * (1 - _POOR_STRENGTH))
            strength = min(strength, _STRONGEST_EMBEDDING if metric.embeds else _STRONGEST)
            noise = 1 - strength**2
            entry.scale[state] = passages * strength / noise
            entry.weight[state] = passages * strength**2 / noise
            cost = metric.dimensions / 2 * (entry.weight[state] * square + math.log(noise))
            entry.offset[state] = math.log(chance) - cost


@vectorised
def _even_out(metric: Any, mean: Floats, cameras: Floats, vector: Floats) -> None:
    casts, directions = metric.casts, metric.directions
    for k in range(len(mean)):
        vector[k] = mean[k]
    for camera in range(len(cameras)):
        for k in range(len(mean) if cameras[camera] else 0):
            vector[k] -= cameras[camera] * casts[camera, k]
    for n in range(len(directions)):
        excess = metric.damping[n] * _dot(directions[n], vector)
        for k in range(len(mean)):
            vector[k] -= excess * directions[n, k]
    vector[-1] = metric.shared


@vectorised
def _dot(first: Floats, second: Floats) -> Any:
    """Over the length of the first."""
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return total
