"""Where EM sets out from: one passage for each person."""

import numpy as np
from scipy.spatial.distance import cdist

from camweave.core.records import Floats
from camweave.estimation.embedding_space import AppearancePriors, prior_model


def seed_log_odds(
    features: Floats,
    people: int,
    rng: np.random.Generator,
    candidates: int,
    priors: AppearancePriors,
) -> Floats:
    """(n, people), if each person is one of the (n, d) features and varies as the priors say.

    They are chosen by greedy K-means++, each as the best of so many `candidates`.
    """
    distances = cdist(features, features, "sqeuclidean") + 1e-30
    seeds = [int(rng.integers(len(features)))]
    for _ in range(people - 1):
        nearest = distances[seeds].min(0)
        tried = rng.choice(len(features), candidates, p=nearest / nearest.sum())
        seeds.append(int(tried[np.minimum(distances[tried], nearest).sum(1).argmin()]))
    # Both the feature and the seed lie off the person's mean.
    within = (1 - priors.correlation) * distances.mean() / 2
    dimensions = prior_model(features.shape[1], priors).dimensions
    log_odds: Floats = -dimensions / (4 * within) * distances[:, seeds]
    return log_odds
