"""The store of open passages and remembered people, a row for each."""

import logging
from collections.abc import Sequence

import numpy as np

from camweave.core.records import Embedding, Floats, Ints, Passage, PassageState
from camweave.stages.identify import sampler
from camweave.stages.identify.metric import Metric, Sights, telling
from camweave.stages.identify.projection import project
from camweave.stages.identify.rows import ROW, Rows
from camweave.stages.identify.travel import Travel
from camweave.stages.identify.zones import Zones

log = logging.getLogger(__name__)

UNKNOWN_COUNT = 2**40


class Window:
    """Rows are reused, so the arrays grow only to the most that were ever needed at once."""

    def __init__(self, zones: Zones, travel: Travel, people: int | None) -> None:
        self.zones, self.travel, self.people = zones, travel, people or UNKNOWN_COUNT
        self.metric: Metric | None = None
        self.open: dict[int, int] = {}  # row by passage
        self.remembered: dict[int, int] = {}  # row by person, the longest unseen first
        self.looks: dict[int, tuple[Embedding, ...]] = {}  # by row, for open passages
        self.rush = 1.0  # the latest
        self._free: list[int] = []
        self._warned = False
        self.rows: Rows = np.zeros(1, ROW)
        cameras = np.zeros((1, len(zones.names)), np.float32)
        self.sights = Sights(np.zeros((1, 0), np.float32), cameras, np.zeros(1), np.zeros(1))
        self.vectors, self._sums = np.zeros((2, 1, 1), np.float32)
        self._totals = np.array([[0.0, 0.0, 0.0, 1.0]])

    @property
    def chains(self) -> sampler.Chains:
        dimensions = self.metric.dimensions if self.metric else 1.0
        tables = self.rows, self.vectors, self._sums, self._totals, self.travel.routes
        return sampler.Chains(*tables, dimensions, self.people)

    def open_rows(self) -> Ints:
        """The rows of the open passages, by time of entry."""
        rows = np.fromiter(self.open.values(), np.int64, len(self.open))
        return rows[np.argsort(self.rows["enter"]["time"][rows], kind="stable")]

    def write(self, passage: Passage, now: float) -> int:
        """Store a passage's latest record, and give its row. A new row is in no chain."""
        if (row := self.open.get(passage.id)) is None:
            row = self.open[passage.id] = self.allocate()
            self.rows["rush"][row] = self.rush
        self.looks[row] = self._usable(passage.embeddings)
        entry = self.rows[row]
        entry["passage"], entry["heard"], entry["listed"] = passage.id, now, -np.inf
        entry["enter"], entry["leave"] = map(self.zones.locate, (passage.enter, passage.leave))
        entry["absence"] = 1
        entry["running"] = passage.state is PassageState.RUNNING
        entry["settled"] = passage.state is PassageState.SETTLED
        self.summarise(row)
        self.describe(np.array([row]))
        return row

    def allocate(self) -> int:
        if not self._free:
            self._grow(len(self.rows) // 4 + 16)
        return self._free.pop()

    def release(self, row: int) -> None:
        """Free a row that is in no chain."""
        self.rows[row] = self.rows[0]
        self.sights.passages[row] = 0
        self.looks.pop(row, None)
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

    def summarise(self, row: int) -> None:
        """Make one sight of a passage's looks."""
        sights, looks = self.sights, self.looks[row]
        weights = [telling(look.samples) for look in looks]
        sights.means[row] = sights.cameras[row] = 0
        for look, weight in zip(looks, weights, strict=True):
            sights.means[row] += np.float32(weight / sum(weights)) * look.feature
            sights.cameras[row, self.zones.index[look.camera]] += weight / sum(weights)
        sights.samples[row] = sum(look.samples for look in looks)
        sights.passages[row] = bool(looks)

    def describe(self, rows: Ints) -> None:
        """Bring the rows' vectors in line with their sights and the metric."""
        if self.metric is not None:
            project(self.metric, self.sights, rows, self.vectors, self.rows)

    def use(self, metric: Metric) -> None:
        """Take up a metric. The first one sets the length of features."""
        if self.metric is None:
            size = metric.casts.shape[1]
            self.sights = self.sights._replace(means=np.zeros((len(self.rows), size), np.float32))
            self.vectors, self._sums = np.zeros((2, len(self.rows), size + 1), np.float32)
        self.metric = metric
        self.describe(np.flatnonzero(self.rows["passage"]))
        sampler.add_up_all(self.chains)

    def _usable(self, looks: Sequence[Embedding]) -> tuple[Embedding, ...]:
        sound = [k for k in looks if k.samples > 0 and np.isfinite(k.feature @ k.feature)]
        if self.metric is None and sound and len(sound[0].feature):
            self.use(Metric.untrained(len(self.zones.names), sound[0].feature))
        size = self.sights.means.shape[1]
        usable = tuple(look for look in sound if 0 < len(look.feature) == size)
        if len(usable) < len(looks) and not self._warned:
            self._warned = True
            camera = next(look.camera for look in looks if look not in usable)
            log.warning("camera %s: ignoring features that are not %d finite numbers", camera, size)
        return usable

    def _grow(self, more: int) -> None:
        def longer(array: Floats) -> Floats:
            return np.concatenate([array, np.zeros((more, *array.shape[1:]), array.dtype)])

        self._free += reversed(range(len(self.rows), len(self.rows) + more))
        self.rows = np.concatenate([self.rows, np.zeros(more, ROW)], dtype=ROW)
        self.sights = Sights(*map(longer, self.sights))
        tables = self.vectors, self._sums, self._totals
        self.vectors, self._sums, self._totals = map(longer, tables)
