"""One camera's side of the EM: it holds the embeddings, and keeps their statistics up to date."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from camweave.core.records import Bias, Floats, Passage, SiteModel, Verdict
from camweave.stages.gossip.em.embeddings import Labelled, OwnEmbedding, OwnEmbeddings
from camweave.stages.gossip.em.expectation import (
    Examples,
    add_bias,
    bias_evidence,
    expect,
    next_bias,
)
from camweave.stages.gossip.em.statistics import Statistics
from camweave.stages.gossip.moments import Component, MomentTable, moments_of
from camweave.stages.gossip.parameters import GossipParameters


class PersonSums(Protocol):
    """The people's moments, as one camera can write and read them."""

    def add(self, table: MomentTable) -> None: ...

    def put(self, component: Component, moments: Floats) -> None: ...

    def own(self) -> MomentTable: ...

    def foreign(self, components: Iterable[Component]) -> MomentTable:
        """The sums of all other cameras."""


class CameraEm:
    """An embedding with a final verdict is added to its people's moments for good.

    The others go into provisional moments, which are replaced whenever a verdict changes.
    """

    def __init__(self, camera: str, forget_seconds: float, parameters: GossipParameters) -> None:
        self.embeddings = OwnEmbeddings(camera, forget_seconds, parameters.memory.most_passages)
        self.bias: Bias | None = None  # until there is a feature
        self._parameters, self.priors = parameters.em, parameters.em.priors
        self.written: dict[int, dict[OwnEmbedding, float]] = {}  # provisionally, by person
        # Statistics and then the bias's evidence: of the embeddings held, and of those let go.
        self._present: Floats = np.empty(0)
        self._past: Floats = np.empty(0)
        self._weights: dict[int, float] = {}  # by passage, in the present ones
        self._time = 0.0
        self.count = 0.0
        """Of the embeddings in the last E-step's statistics."""

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self.embeddings.observe(passage)

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            self.embeddings.assign(verdict)

    def write(self, sums: PersonSums, provisional: bool = True) -> None:
        """Bring this camera's share of the people's moments in line with the verdicts."""
        if not (size := self.embeddings.dimension):
            return
        if self.bias is None or len(self.bias.offset) != size:
            self.bias, self._past = Bias(np.zeros(size, np.float32), 1.0), np.empty(0)
            self.written, self._weights, self._present = {}, {}, np.empty(0)
        for embedding, shares in self.embeddings.take_judged():
            moments = moments_of(embedding.feature - self.bias.offset)
            sums.add({Component(person): share * moments for person, share in shares.items()})
        for absorbed, person in self.embeddings.take_merges():
            if (moved := sums.own().get(Component(absorbed))) is not None and moved[0]:
                sums.add({Component(person): moved})
                sums.put(Component(absorbed), 0 * moved)
        if provisional:
            self._write_provisional(sums, self.bias.offset)

    def outdate(self) -> None:
        """Have the next `write` replace all provisional moments, as the bias in them has moved."""
        self.written = {person: {} for person in self.written}

    def _write_provisional(self, sums: PersonSums, offset: Floats) -> None:
        wanted = self.embeddings.provisional()
        for person in sorted(wanted.keys() | self.written.keys()):
            if wanted.get(person) != self.written.get(person):
                moments = np.zeros(1 + 2 * len(offset))
                for embedding, share in wanted.get(person, {}).items():
                    moments += share * moments_of(embedding.feature - offset)
                sums.put(Component(person, provisional=True), moments)
        self.written = wanted

    def expect(self, model: SiteModel, sums: PersonSums, now: float) -> Statistics:
        """One E-step, which also moves the camera's bias. It follows a `write`."""
        assert self.bias is not None
        p, size = self._parameters, len(model.mean)
        held = self.embeddings.newest(p.held, now)
        self._let_go(held.keys(), now)
        statistics = Statistics(size, p)
        evidence: Floats = np.zeros(1 + size)
        if held:
            seen = self._examples(list(held.values()), sums, now)
            statistics, evidence = expect(seen, model, self.bias, p), bias_evidence(seen, model, p)
            self._weights = dict(zip(held, seen.weights.tolist(), strict=True))
        self._present = np.concatenate([statistics.values, evidence])
        total = self._total()
        statistics = Statistics(size, p, total[: -len(evidence)])
        self.count = float(statistics["count"])
        if model.embeddings:
            self.bias = next_bias(total[-len(evidence) :], model, self.bias, p)
            add_bias(statistics, model, self.bias)
        return statistics

    def snapshot(self) -> dict[str, Any]:
        """The bias and the statistics, by the names that they have in a state file."""
        if self.bias is None or not len(total := self._total()):
            return {}
        return {"statistics": total, "bias": self.bias.offset, "doubt": np.array(self.bias.doubt)}

    def restore(self, snapshot: Mapping[str, Any], now: float) -> None:
        """The statistics come back as those of embeddings that were let go."""
        if "statistics" not in snapshot:
            return
        past, offset = snapshot["statistics"].astype(float), snapshot["bias"].astype(np.float32)
        length = len(Statistics(len(offset), self._parameters).values) + 1 + len(offset)
        if past.shape == (length,) and np.isfinite(past.sum() + offset.sum()):
            self.bias, self._past, self._time = Bias(offset, float(snapshot["doubt"])), past, now
            self.embeddings.dimension, self.count = len(offset), float(past[0])

    def _total(self) -> Floats:
        parts = [part for part in (self._present, self._past) if len(part)]
        return np.sum(parts, axis=0) if parts else np.empty(0)

    def _let_go(self, held: Iterable[int], now: float) -> None:
        """Those that are no longer held leave their share of the statistics behind, to fade."""
        gone = sum(self._weights[passage] for passage in self._weights.keys() - held)
        if gone:
            share = gone / sum(self._weights.values()) * self._present
            self._past = self._past + share if len(self._past) else share
        self._past = self._past * self._remembered(max(now - self._time, 0))
        self._weights, self._time = {}, now

    def _remembered(self, seconds: "Floats | float") -> Floats:
        return np.asarray(0.5 ** (seconds / self._parameters.half_life_seconds))

    def _examples(self, held: Sequence[Labelled], sums: PersonSums, now: float) -> Examples:
        embeddings, names, shares, since = zip(*held, strict=True)
        features = np.array([embedding.feature for embedding in embeddings], np.float32)
        ids, people = np.unique(names, return_inverse=True)
        asked = [Component(person, kind) for kind in (False, True) for person in ids.tolist()]
        found, none = sums.foreign(asked), np.zeros(1 + features.shape[1])
        moments = np.array([found.get(key, none)[: len(none)] for key in asked], np.float32)
        foreign = moments[: len(ids)] + moments[len(ids) :]
        return Examples(
            features,
            np.array([embedding.samples for embedding in embeddings]),
            np.array([(embedding.entered, embedding.left) for embedding in embeddings]),
            self._remembered(np.maximum(now - np.array(since), 0)),
            people,
            np.array(shares, np.float32),
            foreign[:, 0],
            foreign[:, 1:],
        )
