"""The settled lane: linking the sights again, with hindsight.

A backward filter sums up the future of every live track. At each instant the settled tracks, which
sum up the past, are matched to those futures by position, velocity, height, appearance and the
cameras' tracks. That undoes swaps and closes gaps; the product of past and future is the smoothed
position, and the sum of their odds tells people from ghosts from their first box on.
"""

import itertools
import math
from collections import deque

import numpy as np

from camweave.core.records import Ints
from camweave.estimation import kalman
from camweave.estimation.assignment import assign
from camweave.stages.fuse.crowd import Answer
from camweave.stages.fuse.follower import DOUBTED_SECONDS, LOST_SECONDS
from camweave.stages.fuse.links import link_odds
from camweave.stages.fuse.observer import Observer
from camweave.stages.fuse.tracks import (
    BIRTH_ODDS,
    JOLT,
    SUREST_ODDS,
    Tracks,
    meeting,
    same_keys,
)

_BATCH_SHARE = 1 / 3  # of the delay is settled from each backward pass
_BACKWARDS = np.array([1.0, 1.0, -1.0, -1.0])
_GAP_NATS, _GAP_ONSET_SECONDS = 3.0, 0.5  # the cost of being missed by every camera for that long
_GAP_NATS_A_SECOND = 1.3  # and of each second of it
_CONTINUING_NATS = 2.0  # people go on more often than they vanish
_SHOWN_ODDS = 1.0


class Repair:
    def __init__(self, observer: Observer, delay: float) -> None:
        self._observer, self._delay = observer, delay
        self._window: deque[Answer] = deque()
        self._past = Tracks.blank(0, len(observer.optics.views))
        self._time = -math.inf
        self._keys = itertools.count(1)

    def push(self, sights: Answer) -> list[Answer]:
        """Take an instant's sights, keyed by live track; give the instants that are now settled."""
        self._window.append(sights)
        if sights.time - self._window[0].time < self._delay:
            return []
        return self._settle(sights.time - self._delay * (1 - _BATCH_SHARE))

    def flush(self) -> list[Answer]:
        return self._settle(math.inf) if self._window else []

    def _settle(self, until: float) -> list[Answer]:
        for tracks in (self._past, *(instant.people for instant in self._window)):
            tracks.fit_looks(self._observer.looks.length)
        return [self._link(self._window.popleft(), future) for future in self._futures(until)]

    def _futures(self, until: float) -> list[Tracks]:
        """For each instant up to `until`, each live track from that instant on."""
        futures = []
        time = self._window[-1].time
        future = self._past.take(np.zeros(0, int))
        for instant in reversed(self._window):
            future.predict(min(time - instant.time, LOST_SECONDS))
            time, sights = instant.time, instant.people
            rows, columns = same_keys(future.keys, sights.keys)
            future.update(rows, sights.take(columns))
            if len(columns) < len(sights):
                future = future.joined(sights.without(columns))
            if time <= until:
                forwards = future.take((future.idle == 0) | (future.odds + BIRTH_ODDS > 0))
                forwards.mean *= _BACKWARDS
                forwards.covariance *= np.outer(_BACKWARDS, _BACKWARDS)
                futures.append(forwards)
        return futures[::-1]

    def _link(self, instant: Answer, future: Tracks) -> Answer:
        rows, columns = self._match(instant.time, future)
        past, people = self._past.take(rows), future.take(np.arange(len(future)))
        people.keys[:], people.odds = 0, future.odds + BIRTH_ODDS
        people.keys[columns], people.odds[columns] = past.keys, past.odds + future.odds[columns]
        later = future.take(columns)
        _, jolted = meeting(past.mean - later.mean, past.covariance + later.covariance)
        past.covariance += jolted[:, None, None] * JOLT
        smooth = kalman.update(past.mean, past.covariance, later.mean, later.covariance)
        people.mean[columns], people.covariance[columns] = smooth
        people.box_tracks[columns] = np.where(past.box_tracks, past.box_tracks, later.box_tracks)
        # Hindsight sees a turn sooner than the forward filter would.
        self._past.covariance[rows[later.idle == 0]] = past.covariance[later.idle == 0]

        present, sighted = same_keys(future.keys, instant.people.keys)
        people.keys[present] = self._absorb(people.keys[present], instant.people.take(sighted))
        # Someone who is sure in hindsight stays a person through a run of poor sights.
        sure = rows[people.odds[columns] > SUREST_ODDS]
        self._past.odds[sure] = np.maximum(self._past.odds[sure], -BIRTH_ODDS)

        box_rows = np.full(future.box_tracks.shape, -1)
        box_rows[present] = instant.rows[sighted]
        shown = np.zeros(len(future), bool)
        shown[columns] = past.odds > 0  # between two sights
        shown[present] = True
        shown &= people.odds > _SHOWN_ODDS
        return Answer(instant.time, people.take(shown), box_rows[shown])

    def _match(self, time: float, future: Tracks) -> tuple[Ints, Ints]:
        """Move the settled tracks on to `time`, and match them to futures."""
        seconds, self._time = time - self._time, time
        patience = np.where(self._past.odds > 0, LOST_SECONDS, DOUBTED_SECONDS)
        past = self._past = self._past.take(
            (self._past.idle < patience) & (seconds <= LOST_SECONDS)
        )
        gaps = past.idle[:, None] + future.idle
        past.predict(min(seconds, LOST_SECONDS))
        gains = link_odds(past, future, self._observer, moving=True)
        gains += _CONTINUING_NATS - np.logaddexp(0, -past.odds)[:, None]
        gains -= _GAP_NATS * np.minimum(gaps / _GAP_ONSET_SECONDS, 1) + _GAP_NATS_A_SECOND * gaps
        return assign(np.where(gaps < LOST_SECONDS, gains, 0))

    def _absorb(self, keys: Ints, sights: Tracks) -> Ints:
        """Give each sight to the settled track with its key, or for 0 a new one; give the keys."""
        rows, columns = same_keys(self._past.keys, keys)
        self._past.update(rows, sights.take(columns))
        born = sights.without(columns)
        born.keys = np.fromiter(self._keys, np.int64, len(born))
        keys[keys == 0] = born.keys
        born.odds = np.minimum(born.odds + BIRTH_ODDS, SUREST_ODDS)
        self._past = self._past.joined(born)
        return keys
