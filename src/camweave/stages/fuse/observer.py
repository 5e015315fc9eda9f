"""From one instant's frames to sights of people, and what those teach about the cameras."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.stages.fuse.boxes import Boxes, Gauge, Offer, gather
from camweave.stages.fuse.calibration import Calibration
from camweave.stages.fuse.detection import Exposure, Trust, Visibility
from camweave.stages.fuse.grouping import Expected, group
from camweave.stages.fuse.likelihood import leave_one_out
from camweave.stages.fuse.looks import Looks
from camweave.stages.fuse.optics import Optics
from camweave.stages.fuse.sights import Pacer, Sights, sum_up
from camweave.stages.fuse.tracks import BIRTH_ODDS, BOX_TRACK_NATS, POSTURE_VARIANCE, Tracks

_FREE_MISFIT = 2.5  # nats that a real box's shape often costs
AGREEMENT_NATS = 1.5  # for a box that another camera bears out
_DOUBLE_REACH, _DOUBLE_ODDS = 32.0, -2.0  # a squared distance in variances; nats
# A crowd gives more boxes than learning needs: past these, for each camera, instants are skipped.
_FIRST_LESSONS, _LESSONS_A_SECOND = 300.0, 10.0
# What walks is probably a person even if cameras miss it, which is how walls come to be learned.
_WALKER_CREDIT = 0.1


@dataclass(frozen=True, eq=False)
class Observation:
    """One instant's boxes, grouped into k sights, around n known people."""

    sights: Sights
    missing: Floats  # (n,) the log-likelihood of each known person getting no box at all
    framed: Bools  # (n,) whether each known person is in any picture
    boxes: Boxes
    taken: Ints  # (k, cameras) rows of `boxes`, or -1
    checks: Floats  # (m, 4, 3) from `leave_one_out`
    exposure: Exposure  # of the sights


class Observer:
    def __init__(self, optics: Optics) -> None:
        cameras = len(optics.views)
        self.optics = optics
        self.calibration, self.trust = Calibration(cameras), Trust(cameras)
        self.gauge, self.looks = Gauge(optics, self.calibration), Looks(cameras)
        self._appetite = _FIRST_LESSONS
        self._visibility, self._pacer = Visibility(optics), Pacer(cameras)

    def observe(
        self, time: float, frames: Mapping[int, CameraTracks], known: Tracks
    ) -> Observation:
        """Group the frames' boxes, given the tracks as predicted for `time`."""
        pace = self._pacer.weigh({camera: frame.time for camera, frame in frames.items()})
        offers = {camera: Offer.detected(frame) for camera, frame in frames.items()}
        boxes = self.gauge.measure(offers, self._pacer.stamps - time)
        looks, weights = self.looks.describe(list(offers.values()), boxes)
        known.fit_looks(self.looks.length)
        odds = self.trust.odds(boxes.cameras, boxes.scores)
        odds -= np.maximum(boxes.misfits - _FREE_MISFIT, 0)

        before = self._exposure(known, expit(known.odds))
        expected = self._expected(known, before, boxes, looks, weights)
        groups = group(boxes, odds, expected, self.calibration.height)
        taken = groups.taken
        checks = leave_one_out(groups.beliefs, groups.velocities, taken, boxes.edges)
        velocities = np.zeros((len(boxes) + 1, 2))
        velocities[taken] = groups.velocities[:, None]
        height = self.calibration.height
        sights = sum_up(boxes, taken, checks[..., 2], velocities[:-1], pace, height)

        paced = pace[boxes.cameras]
        sights.tracks.looks = gather(looks * paced[:, None], taken, 0).sum(1)
        sights.tracks.look_weights = gather(weights * paced, taken, 0).sum(1)
        after = self._weigh(sights, gather(odds, taken, 0))
        missing = pace @ np.log1p(-before.chances)
        framed = before.framed.sum(0) > 0
        return Observation(sights, missing, framed, boxes, taken, checks, after)

    def learn(self, seen: Observation, owners: Tracks, witnesses: Bools, seconds: float) -> None:
        """Learn from the sights, given the tracks that took them.

        `witnesses` is (k, cameras): which cameras have a box for each, now or very lately. Each
        camera is judged only by what the others say.
        """
        for learner in (self.calibration, self.trust, self._visibility):
            learner.forget(seconds)
        self._appetite = min(self._appetite + _LESSONS_A_SECOND * seconds, _FIRST_LESSONS)
        if self._appetite > 0:
            self._appetite -= seen.sights.pace[seen.boxes.cameras].sum() / len(seen.sights.pace)
            self._teach(seen, owners, _others(witnesses), seconds)

    def _teach(self, seen: Observation, owners: Tracks, witnessed: Bools, seconds: float) -> None:
        boxes, found, pace = seen.boxes, seen.sights.found, seen.sights.pace
        reality, velocities = expit(owners.odds), owners.mean[:, 2:]
        sights, cameras = np.nonzero(found)
        rows = seen.taken[found]
        borne_out = reality[sights] * witnessed[found]
        self.calibration.learn(
            cameras,
            boxes.edges[rows],
            seen.checks[rows],
            velocities[sights],
            borne_out * pace[cameras],
        )
        measured = seen.sights.tracks
        self.calibration.learn_height(
            measured.heights, measured.height_variances, reality * min(seconds, 1)
        )

        # A box that nobody bears out counts against its camera only if somebody could have.
        unseen = np.log1p(-seen.exposure.chances.T) * self._pacer.running
        checkable = -np.expm1(unseen.sum(1, keepdims=True) - unseen)
        real, checked = np.zeros(len(boxes)), np.ones(len(boxes))
        real[rows], checked[rows] = borne_out, np.maximum(checkable[found] ** 2, borne_out)
        self.trust.learn(
            boxes.cameras, boxes.scores, real * pace[boxes.cameras], checked * pace[boxes.cameras]
        )

        # Only walkers teach this, or a ghost that stands still would excuse its own misses.
        credit = np.maximum(reality, _WALKER_CREDIT) * owners.walking()
        self._visibility.learn(seen.exposure, found.T, (credit[:, None] * witnessed * pace).T)

    def _expected(
        self, known: Tracks, exposure: Exposure, boxes: Boxes, looks: Floats, weights: Floats
    ) -> Expected:
        heights, variances = known.stature(self.calibration.height)
        beliefs = np.zeros((len(known), 3, 4))
        beliefs[:, :2, :2] = known.covariance[:, :2, :2]
        beliefs[:, :2, 3], beliefs[:, 2, 3] = known.mean[:, :2], heights
        beliefs[:, 2, 2] = variances + POSTURE_VARIANCE
        followed = (known.box_tracks[:, boxes.cameras] == boxes.ids) & (boxes.ids > 0)
        affinities = BOX_TRACK_NATS * followed
        if self.looks.length:
            affinities += self.looks.evidence(known.looks, known.look_weights, looks, weights)
        chances = exposure.chances * expit(known.odds)
        return Expected(beliefs, known.mean[:, 2:].copy(), chances, affinities)

    def _weigh(self, sights: Sights, box_odds: Floats) -> Exposure:
        """Set each sight's odds, from its (k, cameras) boxes and from the cameras that lack one."""
        tracks, found = sights.tracks, sights.found
        hits = box_odds + AGREEMENT_NATS * (found & _others(found))
        exposure = self._exposure(tracks, expit(hits.sum(1) + BIRTH_ODDS + 1))
        tracks.odds = np.where(found, hits, np.log1p(-exposure.chances.T)) @ sights.pace
        doubles = self._doubles(tracks, found)
        tracks.odds[doubles] = np.minimum(tracks.odds[doubles], _DOUBLE_ODDS * sights.pace.max())
        return exposure

    def _doubles(self, sights: Tracks, found: Bools) -> Ints:
        """The sights that are probably stray boxes of a surer one: they are within the cameras'
        noise of it, and no camera has a box for both."""
        noise = found @ self.calibration.noise[:, :2].mean(1) / np.maximum(found.sum(1), 1)
        near = cdist(sights.mean[:, :2], sights.mean[:, :2], "sqeuclidean")
        weak, strong = np.nonzero(
            (near < _DOUBLE_REACH * (noise[:, None] + noise)) & (sights.odds[:, None] < sights.odds)
        )
        doubles: Ints = weak[~(found[weak] & found[strong]).any(1)]
        return doubles

    def _exposure(self, people: Tracks, solidity: Floats) -> Exposure:
        positions = people.mean[:, :2] + self.calibration.offsets[:, None]
        return self._visibility.exposure(
            positions, people.stature(self.calibration.height)[0], solidity
        )


def _others(cameras: Bools) -> Bools:
    """For each entry of a (k, cameras) table, whether another in its row is set."""
    others: Bools = cameras.sum(1, keepdims=True) > cameras
    return others
