"""The live lane of overlapping cameras: following people from one instant to the next."""

import itertools
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from camweave.core.records import Bools, CameraTracks, Ints
from camweave.estimation.assignment import assign
from camweave.stages.fuse.crowd import Answer, Crowd
from camweave.stages.fuse.links import link_odds
from camweave.stages.fuse.observer import AGREEMENT_NATS, Observation, Observer
from camweave.stages.fuse.tracks import BIRTH_ODDS, SUREST_ODDS, Tracks

LOST_SECONDS = 4.0  # then a person who has had no box is given up
DOUBTED_SECONDS = 1.0  # the same for what never was surely a person, or has left the pictures
_COAST_SECONDS = 1.0  # how long someone is reported without a box
_WITNESS_SECONDS = 0.3
_CONFIRMED_ODDS = 2.0
_LEAST_ODDS = -6.0
_LOST_ODDS = -2.0  # however often a person is missed, something unknown may be hiding them
_LEAST_MISS = 0.05  # misses come together, so no number of cameras makes a box certain
_MOST_DOUBT = SUREST_ODDS - 0.5  # from one instant, so that it cannot hide someone who was sure
_CONTINUITY_NATS = 1.0  # for a sight where a walker was predicted; ghosts mostly stand
_MOST_OWED = 4.0
_NEVER = 1e9


class Follower:
    """Matches each instant's sights to the tracks, and keeps each track's odds of being real."""

    def __init__(self, observer: Observer, crowd: Crowd) -> None:
        self._observer, self._crowd = observer, crowd
        self._keys = itertools.count(1)
        self._confirmed: Bools = np.zeros(0, bool)
        self._unseen = np.zeros(crowd.tracks.box_tracks.shape)  # seconds, by track and camera
        self._owed = np.zeros(0)  # the log-likelihood of the misses since the last sight

    def step(
        self, time: float, seconds: float, frames: Mapping[int, CameraTracks]
    ) -> tuple[Answer, Answer]:
        """Who is there, `seconds` after the last instant; and every sight under its track's key."""
        if seconds > LOST_SECONDS:
            self._keep(np.zeros(len(self._owed), bool))
        self._crowd.predict(seconds)
        self._unseen += seconds
        seen = self._observer.observe(time, frames, self._crowd.tracks)
        sights = seen.sights
        rows, columns = self._match(seen)
        self._update(seen, rows, columns)
        owners = np.full(len(sights.tracks), -1)
        owners[columns] = rows
        if (new := np.flatnonzero(owners < 0)).size:
            owners[new] = self._add(sights.tracks.take(new))

        tracks = self._crowd.tracks
        sights.tracks.keys = tracks.keys[owners]
        self._unseen[owners] *= ~sights.found
        self._confirmed |= tracks.odds > _CONFIRMED_ODDS
        self._observer.learn(
            seen, tracks.take(owners), self._unseen[owners] < _WITNESS_SECONDS, seconds
        )

        box_rows = np.full(self._unseen.shape, -1)
        box_rows[owners] = sights.rows
        in_view = tracks.idle == 0
        in_view[: len(seen.framed)] |= seen.framed
        believed = self._confirmed & in_view
        shown = believed & (tracks.odds > 0) & (tracks.idle <= _COAST_SECONDS)
        answer = Answer(time, tracks.take(shown), box_rows[shown])
        patience = np.where(believed, LOST_SECONDS, DOUBTED_SECONDS)
        self._keep((tracks.idle < patience) & (tracks.odds > _LEAST_ODDS))
        return answer, Answer(time, sights.tracks, sights.rows)

    def held(self) -> tuple[Tracks, Bools]:
        """The tracks, and for each camera whether another one has just seen them."""
        witnesses = (self._unseen < _WITNESS_SECONDS) & self._confirmed[:, None]
        return self._crowd.tracks, witnesses.sum(1, keepdims=True) > witnesses

    def _match(self, seen: Observation) -> tuple[Ints, Ints]:
        tracks = self._crowd.tracks
        gains = link_odds(tracks, seen.sights.tracks, self._observer, moving=False)
        presence, missed = expit(tracks.odds), np.maximum(np.exp(seen.missing), _LEAST_MISS)
        return assign(gains + np.log(presence / (1 - presence + presence * missed))[:, None])

    def _update(self, seen: Observation, rows: Ints, columns: Ints) -> None:
        tracks, sights, looks = self._crowd.tracks, seen.sights.tracks, self._observer.looks
        if looks.length:
            looks.learn(
                tracks.looks[rows],
                tracks.look_weights[rows],
                sights.looks[columns],
                sights.look_weights[columns],
            )
        found = seen.sights.found[columns]
        least = tracks.odds - _MOST_DOUBT
        paces = (found * seen.sights.pace).max(1, initial=0)
        followed = (np.exp(-tracks.idle) * tracks.walking())[rows]
        # Where cameras are out of step, a lone box is borne out by the instants just before it.
        witnessed = ((self._unseen[rows] < _WITNESS_SECONDS) & (seen.sights.pace == 0)).any(1)
        agreeing = witnessed & (found.sum(1) == 1)
        sights.odds[columns] += paces * (_CONTINUITY_NATS * followed + AGREEMENT_NATS * agreeing)
        self._crowd.update(rows, seen.sights, columns, self._observer.calibration.height)
        missing = seen.missing.copy()
        missing[rows] = 0
        floor = np.where(self._confirmed, np.minimum(tracks.odds, _LOST_ODDS), -np.inf)
        tracks.odds = np.maximum(tracks.odds + missing, np.maximum(floor, least))
        # Repair is given only sights, so each carries the misses that came before it.
        self._owed = np.maximum(self._owed + missing, -_MOST_OWED)
        sights.odds[columns] += self._owed[rows]
        self._owed[rows] = 0

    def _add(self, born: Tracks) -> Ints:
        """Start a track for each sight, and give their rows."""
        rows = len(self._owed) + np.arange(len(born))
        born.keys = np.fromiter(self._keys, np.int64, len(born))
        born.odds = np.minimum(born.odds + BIRTH_ODDS, SUREST_ODDS)
        self._crowd.add(born)
        self._unseen = np.vstack([self._unseen, np.full(born.box_tracks.shape, _NEVER)])
        self._confirmed = np.append(self._confirmed, np.zeros(len(born), bool))
        self._owed = np.append(self._owed, np.zeros(len(born)))
        return rows

    def _keep(self, rows: Bools) -> None:
        if not rows.all():
            self._crowd.keep(rows)
            self._unseen, self._owed = self._unseen[rows], self._owed[rows]
            self._confirmed = self._confirmed[rows]
