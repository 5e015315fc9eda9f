"""Whether each of the filter's tracks is a person: when to report it, and when to end it."""

import numpy as np
from scipy.special import expit

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.assignment import assign
from camweave.stages.fuse.measurement.scan import FloorMeasurements
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import FloorTracks


class Existence:
    """A track's log odds rise with its boxes, and fall with each camera that should have had one.

    `missed` is each track's log-likelihood of getting no box in the instant.
    """

    def __init__(self, parameters: FuseParameters) -> None:
        self._parameters, self._agreement = parameters.existence, parameters.scan.agreement_log_odds

    def witnesses(self, tracks: FloorTracks) -> Bools:
        """(n, cameras): which cameras have a box for each track, now or very lately."""
        return tracks.unseen < self._parameters.witness_seconds

    def match_log_odds(self, tracks: FloorTracks, missed: Floats) -> Floats:
        """(n,) that each track is there to be measured, rather than missed or nobody."""
        there = expit(tracks.log_odds)
        log_odds: Floats = np.log(there / (1 - there + there * np.exp(missed)))
        return log_odds

    def credit(
        self, tracks: FloorTracks, rows: Ints, measured: FloorMeasurements, columns: Ints
    ) -> None:
        """Raise the log odds of the measurements in `columns` for continuing `rows`."""
        found = measured.tracks.found[columns]
        followed = (np.exp(-tracks.idle) * tracks.walking())[rows]
        # Where cameras are out of step, a lone box is borne out by the instants just before it.
        agreeing = (self.witnesses(tracks)[rows] & (measured.frame_weights == 0)).any(1)
        credit = self._parameters.continuity_log_odds * followed
        credit += self._agreement * (agreeing & (found.sum(1) == 1))
        measured.tracks.log_odds[columns] += credit * (found * measured.frame_weights).max(1)

    def update(self, tracks: FloorTracks, rows: Ints, evidence: Floats, missed: Floats) -> None:
        """Give `rows` their measurements' log odds, and all other tracks their misses."""
        p, before = self._parameters, tracks.log_odds
        hidden = np.where(tracks.confirmed, np.minimum(before, p.hidden_log_odds), -np.inf)
        tracks.log_odds = np.maximum(before + missed, hidden)
        tracks.log_odds[rows] = before[rows]
        tracks.add_evidence(rows, evidence)
        tracks.log_odds = np.maximum(tracks.log_odds, before - p.most_fall)

    def hand_over(self, tracks: FloorTracks, rows: Ints, log_odds: Floats) -> dict[int, int]:
        """End each track whose person a new one has taken. Gives the old keys by the new.

        Stray boxes can pull a track off someone who is poorly seen, and start a second one on them.
        `log_odds` are every track's for the measurements that `rows` have just taken.
        """
        p = self._parameters
        rising = ~tracks.confirmed[rows] & (tracks.log_odds[rows] > p.confirmed_log_odds)
        if not rising.any():
            return {}
        starved = np.flatnonzero(tracks.confirmed & ~self.witnesses(tracks).any(1))
        old, new = assign(log_odds[starved][:, rising] - p.hand_over_log_odds)
        old, new = starved[old], rows[rising][new]
        tracks.log_odds[old] = p.least_log_odds
        return dict(zip(tracks.keys[new].tolist(), tracks.keys[old].tolist(), strict=True))

    def judge(self, tracks: FloorTracks, framed: Bools) -> tuple[Bools, Bools]:
        """Confirm the sure tracks, and give which to report and which to end.

        `framed` tells which of the first tracks are in any picture; the rest are new.
        """
        p, model, idle = self._parameters, tracks.model, tracks.idle
        tracks.confirmed |= tracks.log_odds > p.confirmed_log_odds
        in_view = idle == 0
        in_view[: len(framed)] |= framed
        believed = tracks.confirmed & in_view
        patience = np.where(believed, model.lost_seconds, model.doubted_seconds)
        reported = believed & (tracks.log_odds > 0) & (idle <= p.coast_seconds)
        return reported, (idle >= patience) | (tracks.log_odds <= p.least_log_odds)
