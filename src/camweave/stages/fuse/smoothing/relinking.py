"""Linking the filter's measurements again, with hindsight."""

import itertools
import math

import numpy as np

from camweave.core.records import Bools, Ints
from camweave.estimation.assignment import assign
from camweave.stages.fuse.links import LinkScorer
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import FloorTracks, innovation, manoeuvre, same_keys, unmatched


class Relinker:
    """Matches the smoothed tracks, which sum up the past, to the futures of the filter's tracks.

    Doing so afresh at each instant undoes swaps and closes gaps. The sum of the log odds of past
    and future tells people from ghosts from their first box on.
    """

    def __init__(self, cameras: int, links: LinkScorer, parameters: FuseParameters) -> None:
        self._links, self._parameters = links, parameters.relinking
        self._past = FloorTracks.blank(0, cameras, parameters.tracks)
        self._keys, self._time = itertools.count(1), -math.inf

    def step(
        self, time: float, measured: FloorTracks, future: FloorTracks
    ) -> tuple[FloorTracks, Bools]:
        """Each future under its smoothed track's key, and which of them to report.

        `measured` and `future` are keyed by filtered track. A future that continues a past is given
        that past's predicted state.
        """
        rows, columns = self._associate(time, future)
        past, people, model = self._past, future.take(np.arange(len(future))), future.model
        people.keys[:], people.log_odds = 0, future.log_odds + model.birth_log_odds
        people.keys[columns] = past.keys[rows]
        people.log_odds[columns] = past.log_odds[rows] + future.log_odds[columns]
        people.mean[columns], people.covariance[columns] = past.mean[rows], past.covariance[rows]
        # Hindsight sees a turn sooner than the forward filter would.
        gaps = past.mean[rows] - future.mean[columns]
        _, turned = innovation(gaps, past.covariance[rows] + future.covariance[columns], model)
        people.covariance[columns] += turned[:, None, None] * manoeuvre(model)
        now = future.idle[columns] == 0
        past.covariance[rows[now]] = people.covariance[columns[now]]
        earlier = past.box_tracks[rows]
        people.box_tracks[columns] = np.where(earlier, earlier, future.box_tracks[columns])
        reported = np.zeros(len(future), bool)
        reported[columns] = past.log_odds[rows] > 0  # between two measurements

        present, which = same_keys(future.keys, measured.keys)
        people.keys[present] = self._update(people.keys[present], measured.take(which))
        reported[present] = True
        return people, reported & (people.log_odds > self._parameters.reported_log_odds)

    def _associate(self, time: float, future: FloorTracks) -> tuple[Ints, Ints]:
        """Move the past on to `time`, and match it to the futures."""
        p, model, seconds, self._time = self._parameters, future.model, time - self._time, time
        patience = np.where(self._past.log_odds > 0, model.lost_seconds, model.doubted_seconds)
        self._past = self._past.take((self._past.idle < patience) & (seconds <= model.lost_seconds))
        gaps = self._past.idle[:, None] + future.idle
        self._past.fit_embeddings(future.embeddings.shape[1])
        self._past.predict(min(seconds, model.lost_seconds))
        log_odds = self._links.log_odds(self._past, future, moving=True)
        log_odds += p.continuing_log_odds - np.logaddexp(0, -self._past.log_odds)[:, None]
        log_odds -= p.gap_log_odds * np.minimum(gaps / p.gap_onset_seconds, 1)
        log_odds -= p.gap_log_odds_a_second * gaps
        return assign(np.where(gaps < model.lost_seconds, log_odds, 0))

    def _update(self, keys: Ints, measured: FloorTracks) -> Ints:
        """Give each measurement to the track with its key, or for 0 a new one; give the keys."""
        rows, columns = same_keys(self._past.keys, keys)
        self._past.update(rows, measured.take(columns))
        if (new := unmatched(len(keys), columns)).size:
            born = measured.born(new, self._keys)
            keys[new], self._past = born.keys, self._past.joined(born)
        return keys
