"""Recent passages, kept to refit the zones, the travel model and the metric."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from camweave.core.records import Ints
from camweave.stages.identify.discovery import Peak, among_look_alikes
from camweave.stages.identify.metric import Sights, stacked
from camweave.stages.identify.rows import TRIP, Rows
from camweave.stages.identify.window import Window

_TRIPS, _SIGHTS = 12_000, 2000  # final passages kept
_COMPARED = 1500  # passages among whose looks new links are sought
_GROWTH = 0.12  # of the reports so far, between fits
_MOST_BETWEEN = 5000
_FEW = 8
_ENOUGH = 2000  # passages to replace models that were learned from any number


class Experience:
    """Fits often while little is known, and ever more rarely up to a fixed interval."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._trips: Rows = np.zeros(0, TRIP)
        self._sights: deque[tuple[Sights, Ints, Rows]] = deque()
        self._reports = self._due = 0
        self.behind = 0
        """How many passages the present models were learned from."""

    def keep(self, rows: Ints) -> None:
        """Note passages that are about to become final."""
        self._trips = np.concatenate([self._trips, self._trips_of(rows)])[-_TRIPS:]
        self.keep_looks(rows)

    def keep_looks(self, rows: Ints) -> None:
        if len((sights := self._sights_of(rows))[1]):
            self._sights.append(sights)
        held = sum(len(people) for _, people, _ in self._sights)
        while len(self._sights) > 1 and held - len(self._sights[0][1]) >= _SIGHTS:
            held -= len(self._sights.popleft()[1])

    @property
    def scant(self) -> bool:
        """Whether so few passages were seen that each new look changes what looks alike."""
        return max(self.behind, len(self._window.open)) < _FEW

    def due(self, reports: int) -> bool:
        """Count further reports of passages, and tell whether a fit is worth its cost."""
        self._reports += reports
        return self._reports > self._due

    def fit(self, rows: Ints, now: float) -> None:
        """Learn from what was kept and from these open rows, unless the models know more."""
        window = self._window
        self._due = self._reports + min(int(_GROWTH * self._reports), _MOST_BETWEEN)
        trips = np.concatenate([self._trips, self._trips_of(rows)])
        if len(trips) < max(min(self.behind, _ENOUGH), 1):
            return
        self.behind = len(trips)
        window.zones.fit(np.concatenate([trips["enter"], trips["leave"][~trips["running"]]]))
        for table in (trips, window.rows):
            window.zones.assign(table["enter"])
            window.zones.assign(table["leave"])
        sights, people, seen = self._seen(rows)
        self._fit_metric(sights, people, seen)
        window.travel.fit(trips, now, self._suspected_links(sights, seen))

    def fit_metric(self, rows: Ints) -> None:
        self._fit_metric(*self._seen(rows))

    def _fit_metric(self, sights: Sights, people: Ints, trips: Rows) -> None:
        window = self._window
        if window.metric and len(people) > 1:
            times = np.column_stack([trips["enter"]["time"], trips["leave"]["time"]])
            window.use(window.metric.fitted(sights, people, times))

    def _suspected_links(self, sights: Sights, trips: Rows) -> Iterable[Peak]:
        window, unlinked = self._window, self._window.travel.unlinked()
        if not (window.metric and unlinked.any() and len(trips) >= _FEW):
            return ()
        newest = np.argsort(trips["enter"]["time"], kind="stable")[-_COMPARED:]
        trips, vectors = trips[newest], window.metric.vectors(sights.take(newest))
        window.zones.assign(trips["enter"])
        window.zones.assign(trips["leave"])
        return among_look_alikes(trips, window.metric.pair_odds(vectors, vectors), unlinked)

    def _seen(self, rows: Ints) -> tuple[Sights, Ints, Rows]:
        """The kept passages that have a look, and those among these rows."""
        sights, people, trips = zip(*self._sights, self._sights_of(rows), strict=True)
        return stacked(sights), np.concatenate(people), np.concatenate(trips, dtype=TRIP)

    def _trips_of(self, rows: Ints) -> Rows:
        trips = np.zeros(len(rows), TRIP)
        for name in TRIP.names or ():
            trips[name] = self._window.rows[name][rows]
        return trips

    def _sights_of(self, rows: Ints) -> tuple[Sights, Ints, Rows]:
        rows = rows[self._window.sights.passages[rows] > 0]
        people = self._window.rows["person"][rows]
        return self._window.sights.take(rows), people, self._trips_of(rows)
