"""How well one camera's embeddings fit each person: the E-step of Mensink's eq. 3.4."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, SiteModel
from camweave.estimation.embedding_space import person_log_odds, reliability, to_vectors
from camweave.stages.gossip.em.camera import CameraEm
from camweave.stages.gossip.em.embeddings import OwnEmbedding
from camweave.stages.gossip.moments import MomentTable

_NOBODY = 0.01  # a count


class PersonFits(NamedTuple):
    """An embedding is left out of the sums that hold it, or each would find itself."""

    log_odds: Floats  # (n, k) against a stranger
    others: Floats  # (n, k) the count that is left; where it is 0, so are the log odds


def by_person(totals: MomentTable) -> dict[int, Floats]:
    """Each one's count and sums, final and provisional together."""
    merged: dict[int, Floats] = {}
    for (person, _), moments in sorted(totals.items()):
        merged[person] = merged.get(person, 0.0) + moments[: 1 + len(moments) // 2]
    return {person: moments for person, moments in merged.items() if moments[0] > _NOBODY}


def fit_people(
    em: CameraEm,
    embeddings: Sequence[OwnEmbedding],
    model: SiteModel,
    people: Mapping[int, Floats],
) -> PersonFits:
    """`people` is from `by_person`, and not empty."""
    assert em.bias is not None
    features = np.array([embedding.feature for embedding in embeddings]) - em.bias.offset
    vectors, moments = to_vectors(model, features), np.array(list(people.values()))
    discount = float(
        np.mean([reliability(embedding.samples, em.priors) for embedding in embeddings])
    )

    def log_odds_of(vectors: Floats, moments: Floats) -> Floats:
        counts = np.maximum(moments[:, 0], _NOBODY)
        centres = to_vectors(model, moments[:, 1:] / counts[:, None])
        return person_log_odds(model, vectors, centres, counts, discount)

    log_odds, others = log_odds_of(vectors, moments), np.tile(moments[:, 0], (len(vectors), 1))
    rows = {embedding: row for row, embedding in enumerate(embeddings)}
    for column, person in enumerate(people):
        if held := {rows[e]: s for e, s in em.written.get(person, {}).items() if e in rows}:
            own, shares = list(held), np.array(list(held.values()))[:, None]
            rest = moments[column] - shares * np.insert(features[own], 0, 1, axis=1)
            log_odds[own, column] = np.diag(log_odds_of(vectors[own], rest))
            others[own, column] = rest[:, 0]
    known = others > _NOBODY
    return PersonFits(log_odds * known, others * known)
