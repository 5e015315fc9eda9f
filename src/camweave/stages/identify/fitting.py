"""Refits the zones and the travel model from recent passages."""

from collections.abc import Iterable

import numpy as np

from camweave.core.records import Ints
from camweave.stages.identify.parameters import IdentifyParameters
from camweave.stages.identify.state.rows import TRIP, Rows
from camweave.stages.identify.state.window import RevisionWindow
from camweave.stages.identify.travel.discovery import Peak, by_appearance


class ModelFitter:
    """Fits often while little is known, and ever more rarely up to a fixed interval."""

    def __init__(self, window: RevisionWindow, parameters: IdentifyParameters) -> None:
        self._window = window
        self._parameters, self._discovery = parameters.fitting, parameters.discovery
        self._trips: Rows = np.zeros(0, TRIP)
        self._reports = self._due = 0
        self.learned_from = 0
        """How many passages the present models were fitted to."""

    def keep(self, rows: Ints) -> None:
        """Note passages that are about to become final."""
        trips = np.concatenate([self._trips, self._trips_of(rows)])
        self._trips = trips[-self._parameters.kept_trips :]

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
        window.travel.fit(trips, now, self._suspected_links(rows))

    def _suspected_links(self, rows: Ints) -> Iterable[Peak]:
        window, unlinked = self._window, self._window.travel.unlinked()
        rows = rows[window.appearances.passages[rows] > 0][-self._discovery.appearance_passages :]
        if not (window.scorer and unlinked.any() and len(rows) >= self._parameters.few_passages):
            return ()
        log_odds = window.scorer.pair_log_odds(window.vectors[rows], window.vectors[rows])
        return by_appearance(self._trips_of(rows), log_odds, unlinked, self._discovery)

    def _trips_of(self, rows: Ints) -> Rows:
        trips = np.zeros(len(rows), TRIP)
        for name in TRIP.names or ():
            trips[name] = self._window.rows[name][rows]
        return trips
