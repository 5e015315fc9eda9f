"""The appearance likelihood (eq. 18), between a track's running embedding and a rectangle's.

Embeddings are float32 vectors of any kind, of which only the direction counts; zeros mean none.
Their distance is judged against what this scene shows for one person and for different people.
"""

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import Record, inner
from camweave.estimation.similarity import distance

_LEAST_CONTRAST = 0.05  # keeps the cost finite where embeddings never vary


def of_length(embeddings: Floats, dimensions: int) -> Floats:
    """Embeddings of another length, as from a frame without a picture, count as missing."""
    same = embeddings.shape[1] == dimensions
    return embeddings if same else np.zeros((len(embeddings), dimensions), np.float32)


@inner
def cost(running: Floats, embedding: Floats, rectangle: Record, scene: Record) -> float:
    """0 for the same person, about 1 for a clear view of a stranger."""
    same, tuning = scene.same_distance, scene.appearance
    contrast = max(scene.different_distance - same, tuning.min_contrast * same, _LEAST_CONTRAST)
    beyond = (distance(running, embedding) - same) / contrast - tuning.tolerance
    trust = tuning.occluded_trust + (1 - tuning.occluded_trust) * rectangle.visibility
    return float(trust * min(max(beyond, 0.0), tuning.max_cost))


@inner
def update(running: Floats, embedding: Floats, visibility: float, scene: Record) -> None:
    """Add to a fading sum. Only its direction counts, so a young track learns fast."""
    tuning = scene.appearance
    trust = tuning.occluded_rate + (1 - tuning.occluded_rate) * visibility
    rate = running.dtype.type(min(scene.interval / tuning.memory_seconds, tuning.max_rate) * trust)
    for index in range(len(embedding)):
        running[index] += rate * (embedding[index] - running[index])


@inner
def forget(running: Floats) -> None:
    for index in range(len(running)):
        running[index] = 0


@inner
def copy(target: Floats, embedding: Floats) -> None:
    for index in range(len(target)):
        target[index] = embedding[index]
