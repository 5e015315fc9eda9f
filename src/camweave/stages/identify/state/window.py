"""The store of open passages and remembered people, a row for each."""

import logging
from collections.abc import Callable, Sequence

import numpy as np

from camweave.core.records import Embedding, Floats, Ints, Passage, PassageState
from camweave.stages.identify.appearance.metric import AppearanceMetric, Appearances
from camweave.stages.identify.online import sampler
from camweave.stages.identify.state.rows import ROW, Rows
from camweave.stages.identify.travel.model import TravelModel

log = logging.getLogger(__name__)

_UNKNOWN_COUNT = 2**40


class RevisionWindow:
    """Rows are reused, so the arrays grow only to the most that were ever needed at once."""

    def __init__(
        self,
        travel: TravelModel,
        first_metric: Callable[[Floats], AppearanceMetric],
        people: int | None,
    ) -> None:
        """`first_metric` makes the metric from the first feature. `people`: the head count."""
        self.zones, self.travel, self.people = travel.zones, travel, people or _UNKNOWN_COUNT
        self.metric: AppearanceMetric | None = None
        self.open: dict[int, int] = {}  # row by passage
        self.remembered: dict[int, int] = {}  # row by person, the longest unseen first
        self.embeddings: dict[int, tuple[Embedding, ...]] = {}  # by row, for open passages
        self.birth_factor = 1.0  # the latest
        self._first_metric = first_metric
        self._free: list[int] = []
        self._warned = False
        self.rows: Rows = np.zeros(1, ROW)
        means, cameras = (np.zeros((1, n), np.float32) for n in (0, len(self.zones.names)))
        self.appearances = Appearances(means, cameras, np.zeros(1), np.zeros(1))
        self.vectors, self._sums = np.zeros((2, 1, 1), np.float32)
        self._totals = sampler.empty_totals(1)

    @property
    def chains(self) -> sampler.Chains:
        dimensions = self.metric.dimensions if self.metric else 1.0
        tables = self.rows, self.vectors, self._sums, self._totals, self.travel.routes
        return sampler.Chains(*tables, self.travel.gaps, dimensions, self.people)

    @property
    def feature_length(self) -> int:
        """0 until there is a metric."""
        return int(self.appearances.means.shape[1])

    def open_rows(self) -> Ints:
        """The rows of the open passages, by time of entry."""
        rows = np.fromiter(self.open.values(), np.int64, len(self.open))
        return rows[np.argsort(self.rows["enter"]["time"][rows], kind="stable")]

    def write(self, passage: Passage, now: float) -> int:
        """Store a passage's latest record, and give its row. A new row is in no chain."""
        if (row := self.open.get(passage.id)) is None:
            row = self.open[passage.id] = self.allocate()
            self.rows["birth_factor"][row] = self.birth_factor
        self.embeddings[row] = self._usable(passage.embeddings)
        entry = self.rows[row]
        entry["passage"], entry["reported"], entry["listed"] = passage.id, now, -np.inf
        entry["enter"], entry["leave"] = map(self.zones.locate, (passage.enter, passage.leave))
        entry["absence"] = 1
        entry["running"] = passage.state is PassageState.RUNNING
        entry["settled"] = passage.state is PassageState.SETTLED
        if self.metric:
            self.metric.summarise(self.embeddings[row], self.zones.index, self.appearances, row)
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

    def detach(self, row: int) -> None:
        """Take a row out of its chain, and close the gap."""
        before, after = int(self.rows["before"][row]), int(self.rows["after"][row])
        self.rows["before"][row] = self.rows["after"][row] = 0
        self.join(before, after)

    def join(self, early: int, late: int) -> None:
        """Make two rows neighbours; either may be none."""
        if early:
            self.rows["after"][early] = late
        if late:
            self.rows["before"][late] = early
        if early or late:
            sampler.add_up(self.chains, early or late)

    def clash(self, early: int, late: int) -> bool:
        """Whether two rows cannot be one person's, in this order."""
        first, second = self.rows[early], self.rows[late]
        overlap = first["running"] or first["leave"]["time"] >= second["enter"]["time"]
        return bool(early and late and overlap)

    def update_absences(self, now: float) -> None:
        rows = self.rows
        rows["absence"] = np.where(rows["running"], 1, self.travel.absence(rows["leave"], now))

    def project(self, rows: Ints) -> None:
        """Bring the rows' vectors in line with their appearances and the metric."""
        if self.metric:
            self.metric.project(self.appearances, rows, self.vectors, self.rows)

    def use(self, metric: AppearanceMetric) -> None:
        """Take up a metric. The first one sets the length of features."""
        if self.metric is None:
            count, size = len(self.rows), metric.feature_length
            self.appearances = self.appearances._replace(means=np.zeros((count, size), np.float32))
            self.vectors, self._sums = np.zeros((2, count, size + 1), np.float32)
        self.metric = metric
        self.project(np.flatnonzero(self.rows["passage"]))
        sampler.add_up_all(self.chains)

    def shift(self, seconds: float) -> None:
        """Move everything in time. What was running has ended."""
        rows = self.rows[1:]
        for times in rows["enter"]["time"], rows["leave"]["time"], rows["reported"], rows["listed"]:
            times += seconds
        rows["running"] = False

    def _usable(self, embeddings: Sequence[Embedding]) -> tuple[Embedding, ...]:
        valid = [e for e in embeddings if e.samples > 0 and np.isfinite(e.feature @ e.feature)]
        if self.metric is None and valid and len(valid[0].feature):
            self.use(self._first_metric(valid[0].feature))
        size = self.feature_length
        usable = tuple(e for e in valid if 0 < len(e.feature) == size)
        if len(usable) < len(embeddings) and not self._warned:
            self._warned = True
            camera = next(e.camera for e in embeddings if e not in usable)
            log.warning("camera %s: ignoring features that are not %d finite numbers", camera, size)
        return usable

    def _grow(self, more: int) -> None:
        def longer(array: Floats) -> Floats:
            return np.concatenate([array, np.zeros((more, *array.shape[1:]), array.dtype)])

        self._free += reversed(range(len(self.rows), len(self.rows) + more))
        self.rows = np.concatenate([self.rows, np.zeros(more, ROW)], dtype=ROW)
        self.appearances = Appearances(*map(longer, self.appearances))
        tables = self.vectors, self._sums, self._totals
        self.vectors, self._sums, self._totals = map(longer, tables)
