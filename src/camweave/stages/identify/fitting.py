"""Refits the zones, the travel model and the metric from recent passages."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from camweave.core.records import Ints
from camweave.stages.identify.appearance.metric import Appearances
from camweave.stages.identify.parameters import IdentifyParameters
from camweave.stages.identify.state.rows import TRIP, Rows
from camweave.stages.identify.state.window import RevisionWindow
from camweave.stages.identify.travel.discovery import Peak, by_appearance


class _Examples(NamedTuple):
    """Passages that have an appearance, and who each is thought to be."""

    appearances: Appearances
    people: Ints
    trips: Rows


class ModelFitter:
    """Fits often while little is known, and ever more rarely up to a fixed interval."""

    def __init__(self, window: RevisionWindow, parameters: IdentifyParameters) -> None:
        self._window = window
        self._parameters, self._discovery = parameters.fitting, parameters.discovery
        self._trips: Rows = np.zeros(0, TRIP)
        self._batches: deque[_Examples] = deque()
        self._reports = self._due = 0
        self.learned_from = 0
        """How many passages the present models were fitted to."""

    def keep(self, rows: Ints) -> None:
        """Note passages that are about to become final."""
        trips = np.concatenate([self._trips, self._trips_of(rows)])
        self._trips = trips[-self._parameters.kept_trips :]
        self.keep_appearances(rows)

    def keep_appearances(self, rows: Ints) -> None:
        batches, enough = self._batches, self._parameters.kept_appearances
        if len((batch := self._examples_of(rows)).people):
            batches.append(batch)
        held = sum(len(batch.people) for batch in batches)
        while len(batches) > 1 and held - len(batches[0].people) >= enough:
            held -= len(batches.popleft().people)

    @property
    def cold(self) -> bool:
        """Whether so few passages were seen that each new embedding changes the metric."""
        return max(self.learned_from, len(self._window.open)) < self._parameters.few_passages

    def due(self, reports: int) -> bool:
        """Count further reports of passages, and tell whether a fit is worth its cost."""
        self._reports += reports
        return self._reports > self._due

    def fit(self, rows: Ints, now: float) -> None:
        """Learn from what was kept and from these open rows, unless the models know more."""
        window, parameters = self._window, self._parameters
        interval = min(int(parameters.growth * self._reports), parameters.most_between)
        self._due = self._reports + interval
        trips = np.concatenate([self._trips, self._trips_of(rows)])
        if len(trips) < max(min(self.learned_from, parameters.enough_passages), 1):
            return
        self.learned_from = len(trips)
        window.zones.fit(np.concatenate([trips["enter"], trips["leave"][~trips["running"]]]))
        window.zones.assign(trips)
        window.zones.assign(window.rows)
        examples = self._examples(rows)
        self._fit_metric(examples)
        window.travel.fit(trips, now, self._suspected_links(examples))

    def fit_metric(self, rows: Ints) -> None:
        self._fit_metric(self._examples(rows))

    def _fit_metric(self, examples: _Examples) -> None:
        window, (appearances, people, trips) = self._window, examples
        if window.metric and len(people) > 1:
            times = np.column_stack([trips["enter"]["time"], trips["leave"]["time"]])
            window.use(window.metric.fitted(appearances, people, times))

    def _suspected_links(self, examples: _Examples) -> Iterable[Peak]:
        metric, trips = self._window.metric, examples.trips
        unlinked = self._window.travel.unlinked()
        if not (metric and unlinked.any() and len(trips) >= self._parameters.few_passages):
            return ()
        newest = np.argsort(trips["enter"]["time"], kind="stable")
        newest = newest[-self._discovery.appearance_passages :]
        trips, vectors = trips[newest], metric.vectors(examples.appearances.take(newest))
        self._window.zones.assign(trips)
        log_odds = metric.pair_log_odds(vectors, vectors)
        return by_appearance(trips, log_odds, unlinked, self._discovery)

    def _examples(self, rows: Ints) -> _Examples:
        """Those that were kept, and those among these rows."""
        parts, people, trips = zip(*self._batches, self._examples_of(rows), strict=True)
        appearances = Appearances(*map(np.concatenate, zip(*parts, strict=True)))
        return _Examples(appearances, np.concatenate(people), np.concatenate(trips, dtype=TRIP))

    def _examples_of(self, rows: Ints) -> _Examples:
        rows = rows[self._window.appearances.passages[rows] > 0]
        people = self._window.rows["person"][rows]
        return _Examples(self._window.appearances.take(rows), people, self._trips_of(rows))

    def _trips_of(self, rows: Ints) -> Rows:
        trips = np.zeros(len(rows), TRIP)
        for name in TRIP.names or ():
            trips[name] = self._window.rows[name][rows]
        return trips
