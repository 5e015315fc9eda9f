"""The sliding window: starts from the online answer, repairs it, and lets the oldest frames go."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.compiled import Records
from camweave.stages.track.mcmc.cover import Cover, make_cover, weight_vector
from camweave.stages.track.mcmc.energy import sum_up
from camweave.stages.track.mcmc.mean_shift import propose_rectangles
from camweave.stages.track.mcmc.naming import Names
from camweave.stages.track.mcmc.sampler import ALL_MOVES, Sampler
from camweave.stages.track.mcmc.smoothing import smooth
from camweave.stages.track.motion import VALUE
from camweave.stages.track.online.tracker import Observation
from camweave.stages.track.rectangles import RECTANGLE, boxes_of, fit_looks, join

_ROUNDS = 4  # how many times a frame is worked on before it settles
_MOST_STEP_SECONDS = 1.0
_LEAST_SURE_SECONDS = 0.12
_LEAST_WORTH = -0.8  # a weaker box is of no use, unless the online tracker showed it


class SlidingWindow:
    """Gives every frame once more, in order, at most `delay_seconds` after it came."""

    def __init__(
        self,
        view: View,
        settings: TrackSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        moves: tuple[int, ...] = ALL_MOVES,
    ) -> None:
        self._view, self._settings, self._rng, self._moves = view, settings, rng, moves
        self._weights = weight_vector(settings.weights)
        self._step = min(settings.delay_seconds / _ROUNDS, _MOST_STEP_SECONDS)
        self._names = Names(ids, settings.hold_seconds)
        self._frames: list[tuple[Observation, CameraTracks]] = []
        self._known = 0  # how many of the frames have their rectangles in the arrays below
        self._rectangles = np.zeros(0, RECTANGLE)  # the anchors first; see Cover
        self._looks = np.zeros((0, 0), np.float32)
        # For each anchor: its id, and its state as the sampler and as the smoother left it.
        self._ids = np.zeros(0, np.int64)
        self._states = self._pasts = np.zeros((0, 4, 5))

    def push(self, observation: Observation, live: CameraTracks) -> list[CameraTracks]:
        """Take the online tracker's observation of a frame, and its answer with any features."""
        self._frames.append((observation, live))
        # What would be overdue at the next frame goes now, with a step's worth of frames more.
        horizon = live.time + observation.scene["interval"] - self._settings.delay_seconds
        if self._frames[0][1].time > horizon:
            return []
        return self._settle(sum(old.time <= horizon + self._step for _, old in self._frames))

    def flush(self) -> list[CameraTracks]:
        """Give the frames that are left."""
        return self._settle(len(self._frames)) if self._frames else []

    def _settle(self, due: int) -> list[CameraTracks]:
        """Repair the window, and let its first `due` frames go."""
        sampler = self._repair()
        cover = sampler.cover
        paths = cover.paths[: sampler.count]
        rows = np.flatnonzero((paths[:, : due + 1] >= 0).any(1) & _are_people(cover, paths))
        paths = paths[rows]
        ids = self._names.give(paths, cover.rectangles, self._ids, cover.times[-1])
        smoothed, filtered = smooth(cover.rectangles, paths, cover.times, self._pasts, cover.scene)
        settled = self._answers(due, paths, ids, smoothed[..., VALUE])
        self._slide(cover, due, rows, ids, filtered)
        return settled

    def _repair(self) -> Sampler:
        """Take in the new frames, and spend the moves that their seconds have earned."""
        seconds = self._frames[-1][1].time - self._frames[max(self._known - 1, 0)][1].time
        seconds = min(max(seconds, self._step), self._settings.delay_seconds)
        self._take_in_new_frames()
        sampler = Sampler(self._cover(), self._rng)
        if self._add_mean_shifts(sampler):
            sampler = Sampler(self._cover(), self._rng)
        sampler.improve(self._moves, round(self._settings.moves * (sampler.count + 1) * seconds))
        return sampler

    def _cover(self) -> Cover:
        times = np.array([-np.inf, *(live.time for _, live in self._frames)])
        scene = self._frames[-1][0].scene
        return make_cover(self._rectangles, self._looks, times, self._states, scene, self._weights)

    def _take_in_new_frames(self) -> None:
        """Append their rectangles, each to the track that has its online track's latest."""
        observations = [observation for observation, _ in self._frames[self._known :]]
        if not observations:
            return
        new = join([observation.rectangles for observation in observations])
        sizes = [len(observation.rectangles) for observation in observations]
        new["column"] = np.repeat(np.arange(self._known, len(self._frames)) + 1, sizes)
        dimensions = observations[-1].looks.shape[1]
        looks = np.concatenate([fit_looks(seen.looks, dimensions) for seen in observations])
        useful = (new["worth"] > _LEAST_WORTH) | (new["live_id"] > 0)
        new, looks = new[useful], looks[useful]
        _continue_tracks(self._rectangles, new)
        self._rectangles = join([self._rectangles, new])
        self._looks = np.concatenate([fit_looks(self._looks, dimensions), looks])
        self._known = len(self._frames)

    def _add_mean_shifts(self, sampler: Sampler) -> bool:
        """Lay out new rectangles for the spatial moves, if every frame has its foreground."""
        labels = [seen.labels for seen, _ in self._frames if seen.labels is not None]
        whole = len(labels) == len(self._frames) and len({each.shape for each in labels}) == 1
        if not whole or not sampler.count or self._moves != ALL_MOVES:
            return False
        scale, region = labels[0].shape[1] / self._view.size[0], np.array(self._view.region, float)
        made, looks = propose_rectangles(
            sampler.cover, sampler.count, np.stack(labels), scale, region, self._rng
        )
        rectangles = join([self._rectangles, made])
        order = np.argsort(rectangles["column"], kind="stable")
        self._rectangles, self._looks = (
            rectangles[order],
            np.concatenate([self._looks, looks])[order],
        )
        return True

    def _answers(self, due: int, paths: Ints, ids: Ints, poses: Floats) -> list[CameraTracks]:
        """The first `due` frames. A track has a box from its first rectangle to its last."""
        held = paths >= 0
        present = held.cumsum(1).astype(bool) & held[:, ::-1].cumsum(1).astype(bool)[:, ::-1]
        sources = np.where(held, self._rectangles["source"][paths], -1)
        scores = np.where(held, self._rectangles["score"][paths], 0.0)
        answers = []
        for column, (_, live) in enumerate(self._frames[:due], 1):
            rows = present[:, column].nonzero()[0]
            taken = sources[rows, column]
            features, weights = _features(live, taken)
            answers.append(
                replace(
                    live,
                    ids=ids[rows],
                    boxes=boxes_of(poses[rows, column]),
                    scores=scores[rows, column],
                    sources=taken,
                    features=features,
                    feature_weights=weights,
                )
            )
        return answers

    def _slide(self, cover: Cover, due: int, rows: Ints, ids: Ints, filtered: Floats) -> None:
        """Replace the first `due` frames by an anchor for each of `rows` that may yet go on."""
        rectangles, heads = cover.rectangles, np.ascontiguousarray(cover.paths[rows, : due + 1])
        columns = due - (heads[:, ::-1] >= 0).argmax(1)
        anchors = rectangles[heads[np.arange(len(rows)), columns]]
        alive = cover.times[due] - anchors["time"] <= self._settings.hold_seconds
        anchors = anchors[alive]
        self._ids, self._pasts = ids[alive], filtered[alive.nonzero()[0], columns[alive]]
        self._states = np.empty((len(anchors), 4, 5))
        looks = np.empty((len(anchors), cover.looks.shape[1]), np.float32)
        sum_up(cover, heads[alive], self._states, looks)
        in_use = (rectangles["source"] >= 0) | (rectangles["track"] >= 0)
        kept = (rectangles["column"] > due) & in_use
        self._rectangles = join([anchors, rectangles[kept]])
        self._rectangles["column"] = np.maximum(self._rectangles["column"] - due, 0)
        self._looks = np.concatenate([looks, cover.looks[kept]])
        del self._frames[:due]
        self._known -= due


def _are_people(cover: Cover, paths: Ints) -> Bools:
    """Still clutter moves as smoothly as anyone could, so a new track needs sure boxes too."""
    worth = np.where(paths >= 0, cover.rectangles["worth"][paths], 0).sum(1)
    people: Bools = (paths[:, 0] >= 0) | (worth * cover.scene["interval"] >= _LEAST_SURE_SECONDS)
    return people


def _continue_tracks(old: Records, new: Records) -> None:
    """Give the new rectangles the tracks that the online tracker's answer implies."""
    used = old[(old["track"] >= 0) & (old["serial"] > 0)]
    used = used[np.argsort(used["time"], kind="stable")]
    latest = dict(zip(used["track"].tolist(), used["serial"].tolist(), strict=True))
    rows = dict(zip(used["serial"].tolist(), used["track"].tolist(), strict=True))
    rows = {serial: row for serial, row in rows.items() if latest[row] == serial}
    unused = len(old) + 2
    promising = np.flatnonzero((new["serial"] > 0) & ((new["live_id"] > 0) | (new["worth"] > 0)))
    serials = new["serial"][promising].tolist()
    new["track"][promising] = [rows.setdefault(serial, unused + len(rows)) for serial in serials]


def _features(live: CameraTracks, sources: Ints) -> tuple[Floats, Floats]:
    """The features and weights that these detections had in the live tracks, or zeros."""
    same = (sources[:, None] == live.sources) & (live.sources >= 0)
    return same @ live.features, same @ live.feature_weights
