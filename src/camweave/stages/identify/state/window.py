"""The store of open passages and remembered people, a row for each."""

import logging
from collections.abc import Sequence

import numpy as np

from camweave.core.records import Embedding, Floats, Ints, Passage, PassageState
from camweave.stages.identify.appearance import Appearances, AppearanceScorer
from camweave.stages.identify.online.chains import TOTAL, Chains, add_up, add_up_all, move
from camweave.stages.identify.parameters import ScoringParameters
from camweave.stages.identify.state.rows import ROW, Rows
from camweave.stages.identify.travel.model import TravelModel

log = logging.getLogger(__name__)

_UNKNOWN_COUNT = 2**40


class RevisionWindow:
    """Rows are reused, so the arrays grow only to the most that were ever needed at once."""

    def __init__(
        self, travel: TravelModel, parameters: ScoringParameters, people: int | None
    ) -> None:
        """`people` is the head count."""
        self.zones, self.travel, self.people = travel.zones, travel, people or _UNKNOWN_COUNT
        self.scorer: AppearanceScorer | None = None  # until the length of features is known
        self.open: dict[int, int] = {}  # row by passage
        self.remembered: dict[int, int] = {}  # row by person, the longest unseen first
        self.embeddings: dict[int, tuple[Embedding, ...]] = {}  # by row, for open passages
        self.birth_factor = 1.0  # the latest
        self._parameters = parameters
        self._free: list[int] = []
        self._warned = False
        self.rows: Rows = np.zeros(1, ROW)
        means, cameras = (np.zeros((1, n), np.float32) for n in (0, len(self.zones.names)))
        self.appearances = Appearances(means, cameras, np.zeros(1), np.zeros(1))
        self.busy: Floats = np.zeros(cameras.shape)
        self.vectors, self._sums = np.zeros((2, 1, 1), np.float32)
        self._totals: Rows = np.zeros(1, TOTAL)

    @property
    def chains(self) -> Chains:
        model, travel = self.scorer.model if self.scorer else None, self.travel
        tables = self.rows, self.vectors, self._sums, self._totals, self.busy, travel.routes
        dimensions, common = (model.dimensions, model.common) if model else (1.0, 0.0)
        return Chains(*tables, travel.gaps, dimensions, common, self.people)

    @property
    def feature_length(self) -> int:
        """0 until there is a scorer."""
        return int(self.appearances.means.shape[1])

    def open_rows(self) -> Ints:
        """The rows of the open passages, in the order of the chains: by time of entry."""
        rows = np.fromiter(self.open.values(), np.int64, len(self.open))
        return rows[np.lexsort((self.rows["passage"][rows], self.rows["enter"]["time"][rows]))]

    def write(self, passage: Passage, now: float) -> int:
        """Store a passage's latest record, and give its row. It is to be `move`d next."""
        if (row := self.open.get(passage.id)) is None:
            row = self.open[passage.id] = self.allocate()
            self.rows["birth_factor"][row] = self.birth_factor
        self.embeddings[row] = self._usable(passage.embeddings)
        entry = self.rows[row]
        entry["passage"], entry["reported"], entry["listed"] = passage.id, now, -np.inf
        entry["enter"], entry["leave"] = map(self.zones.locate, (passage.enter, passage.leave))
        entry["running"] = passage.state is PassageState.RUNNING
        entry["settled"] = passage.state is PassageState.SETTLED
        entry["absence"] = 1 if entry["running"] else self.travel.absence(entry["leave"], now)
        if self.scorer:
            self.scorer.summarise(self.embeddings[row], self.appearances, row)
        self.project(np.array([row]))
        return row

    def allocate(self) -> int:
        if not self._free:
            self._grow(len(self.rows) // 4 + 16)
        return self._free.pop()

    def release(self, row: int) -> None:
        """Free a row that is in no chain."""
        self.rows[row] = self.rows[0]
        self.appearances.passages[row] = 0
        self.embeddings.pop(row, None)
        self._free.append(row)

    def move(self, row: int, member: int = 0) -> int:
        """Put a row into a member's chain, or into none. Gives a row that cannot stay, or 0."""
        return move(self.chains, row, member)

    def misfit(self, member: int) -> int:
        """The first row of a chain that cannot be in it, or 0."""
        return add_up(self.chains, member)

    def chain_of(self, first: int) -> list[int]:
        chain, after = [first], self.rows["after"]
        while after[chain[-1]]:
            chain.append(int(after[chain[-1]]))
        return chain

    def update_absences(self, now: float) -> None:
        rows = self.rows
        rows["absence"] = np.where(rows["running"], 1, self.travel.absence(rows["leave"], now))

    def expect(self, size: int) -> AppearanceScorer:
        """Set the length of features, which is done once."""
        count = len(self.rows)
        self.scorer = AppearanceScorer(self.zones.index, size, self._parameters)
        self.appearances = self.appearances._replace(means=np.zeros((count, size), np.float32))
        self.vectors, self._sums = np.zeros((2, count, size + 1), np.float32)
        return self.scorer

    def project(self, rows: Ints) -> None:
        """Bring the rows' vectors in line with their appearances and the models."""
        if self.scorer:
            self.scorer.project(self.appearances, rows, self.vectors, self.rows)

    def add_up(self) -> None:
        add_up_all(self.chains)

    def shift(self, seconds: float) -> None:
        """Move everything in time. What was running has ended."""
        rows = self.rows[1:]
        for times in rows["enter"]["time"], rows["leave"]["time"], rows["reported"], rows["listed"]:
            times += seconds
        self.busy += seconds
        rows["running"] = False

    def _usable(self, embeddings: Sequence[Embedding]) -> tuple[Embedding, ...]:
        valid = [e for e in embeddings if e.samples > 0 and np.isfinite(e.feature @ e.feature)]
        if self.scorer is None and valid and len(valid[0].feature):
            self.expect(len(valid[0].feature))
        size = self.feature_length
        usable = tuple(e for e in valid if 0 < len(e.feature) == size)
        if len(usable) < len(embeddings) and not self._warned:
            self._warned = True
            camera = next(e.camera for e in embeddings if e not in usable)
            log.warning("camera %s: ignoring features that are not %d finite numbers", camera, size)
        return usable

    def _grow(self, more: int) -> None:
        def longer(array: Floats) -> Floats:
            zeros = np.zeros((more, *array.shape[1:]), array.dtype)
            return np.concatenate([array, zeros], dtype=array.dtype)

        self._free += reversed(range(len(self.rows), len(self.rows) + more))
        self.appearances = Appearances(*map(longer, self.appearances))
        tables = self.rows, self.busy, self.vectors, self._sums, self._totals
        self.rows, self.busy, self.vectors, self._sums, self._totals = map(longer, tables)
