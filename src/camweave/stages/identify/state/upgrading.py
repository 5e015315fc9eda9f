"""Brings the snapshots of earlier releases to today's version."""

import numpy as np

from camweave.estimation.embedding_space import prior_model
from camweave.stages.identify.state.rows import STAY, Arrays
from camweave.stages.identify.state.saving import STAY_COLUMNS, column, under, within

_RENAMED = {
    "rows.heard": "rows.reported",
    "rows.looks": "rows.embedding_count",
    "travel.backs": "travel.resumed",
}


def upgraded(snapshot: Arrays) -> Arrays:
    return _from_version_1(snapshot) if snapshot["version"] == 1 else snapshot


def _from_version_1(old: Arrays) -> Arrays:
    """It knew of no overlaps, held a metric of association's own, and kept no final passages."""
    new = {_RENAMED.get(name, name): array for name, array in old.items()}
    new |= under("appearances", within("sights", old)) | under("embeddings", within("looks", old))
    zones, final = len(old["travel.exits"]), old["rows.final"]
    new["travel.handovers"], new["travel.alongside"] = (np.zeros((n, zones, zones)) for n in (4, 1))
    # Without their passages nobody can tell whom these people were seen with until they last left.
    left = old["rows.leave.time"][final]
    new["remembered.busy"] = np.repeat(left[:, None], len(old["cameras"]), axis=1)
    new["remembered.since"], new["remembered.stays"] = left, np.zeros(len(left), np.int64)
    new |= under("stays", {name: column(np.zeros(0, STAY), name) for name in STAY_COLUMNS})
    if metric := within("metric", old):
        new |= _site_model(metric, float(old["learned_from"]))
    return new


def _site_model(metric: Arrays, count: float) -> Arrays:
    """Each camera's cast was the site's mean and that camera's bias together."""
    casts, spread = metric["casts"], float(metric["length"]) ** 2
    prior, mean = prior_model(casts.shape[1]), casts.mean(0)
    model = prior._replace(
        embeddings=max(count, 1.0),
        mean=mean,
        directions=metric["directions"],
        damping=metric["damping"],
        common=float(metric["shared"]) ** 2,
        spread=spread,
        within=spread * prior.within / prior.spread,
        correlation=float(metric["likeness"]),
        dimensions=float(metric["dimensions"]),
        bias_variance=spread * prior.bias_variance / prior.spread,
    )
    biases = {"offsets": casts - mean, "doubts": np.zeros(len(casts))}
    return under("site", model._asdict()) | under("biases", biases)
