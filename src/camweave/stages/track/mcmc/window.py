"""The sliding window: starts from the online answer, repairs it, and lets the oldest frames go."""

from dataclasses import replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.estimation.compiled import Records
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.ids import TrackIds
from camweave.stages.track.mcmc.cover import Cover, make_cover, weight_vector
from camweave.stages.track.mcmc.energy import final_states
from camweave.stages.track.mcmc.mean_shift import infer_rectangles
from camweave.stages.track.mcmc.sampler import CoverSampler
from camweave.stages.track.mcmc.smoothing import smooth
from camweave.stages.track.model.appearance import of_length
from camweave.stages.track.model.motion import STATE, VALUE
from camweave.stages.track.model.rectangles import RECTANGLE, MeasuredFrame, boxes_of, join
from camweave.stages.track.parameters import SearchParameters


class SlidingWindow:
    """Gives every frame once more, in order, at most `delay_seconds` after it came."""

    def __init__(
        self,
        settings: TrackSettings,
        ids: TrackIds,
        rng: np.random.Generator,
        search: SearchParameters,
    ) -> None:
        self._settings, self._ids, self._rng, self._search = settings, ids, rng, search
        self._weights = weight_vector(settings.weights)
        self._step = min(settings.delay_seconds / search.rounds, search.max_round_seconds)
        self._frames: list[tuple[MeasuredFrame, CameraTracks]] = []
        self._known = 0  # how many of the frames have their rectangles in the arrays below
        self._rectangles = np.zeros(0, RECTANGLE)  # the anchors first; see Cover
        self._embeddings = np.zeros((0, 0), np.float32)
        # Each anchor's state as the sampler left it, and as the smoother did.
        self._states = self._priors = np.zeros(0, STATE)

    def push(self, measured: MeasuredFrame, filtered: CameraTracks) -> list[CameraTracks]:
        """Take a frame from the online tracker, with its answer."""
        self._frames.append((measured, filtered))
        # What would be overdue at the next frame goes now, with a step's worth of frames more.
        horizon = filtered.time + measured.scene["interval"] - self._settings.delay_seconds
        if self._frames[0][1].time > horizon:
            return []
        return self._release(sum(old.time <= horizon + self._step for _, old in self._frames))

    def flush(self) -> list[CameraTracks]:
        """Give the frames that are left."""
        return self._release(len(self._frames)) if self._frames else []

    def _release(self, due: int) -> list[CameraTracks]:
        """Repair the window, and let its first `due` frames go."""
        sampler = self._repair()
        cover = sampler.cover
        paths = cover.paths[: sampler.count]
        paths = paths[(paths[:, : due + 1] >= 0).any(1) & self._are_people(cover, paths)]
        ids = self._ids.smoothed(paths, cover.rectangles, cover.times[-1])
        smoothed, filtered = smooth(cover, paths, self._priors)
        answers = self._answers(cover, due, paths, ids, smoothed["mean"][..., VALUE])
        self._slide(cover, paths[:, : due + 1].copy(), ids, filtered)
        return answers

    def _repair(self) -> CoverSampler:
        """Take in the new frames, and spend the moves that their seconds have earned."""
        seconds = self._frames[-1][1].time - self._frames[max(self._known - 1, 0)][1].time
        seconds = min(max(seconds, self._step), self._settings.delay_seconds)
        self._take_in_new_frames()
        sampler = self._sampler()
        if self._search.spatial_moves and self._add_inferred_rectangles(sampler):
            sampler = self._sampler()
        sampler.improve(round(self._settings.moves * (sampler.count + 1) * seconds), self._search)
        return sampler

    def _sampler(self) -> CoverSampler:
        times = np.array([-np.inf, *(filtered.time for _, filtered in self._frames)])
        cover = make_cover(
            self._rectangles,
            self._embeddings,
            times,
            self._states,
            self._frames[-1][0].scene,
            self._weights,
        )
        return CoverSampler(cover, self._rng)

    def _take_in_new_frames(self) -> None:
        """Append their rectangles, each to the track that has its online track's latest."""
        frames = [measured for measured, _ in self._frames[self._known :]]
        if not frames:
            return
        new = join([frame.rectangles for frame in frames])
        sizes = [len(frame.rectangles) for frame in frames]
        new["column"] = np.repeat(np.arange(self._known, len(self._frames)) + 1, sizes)
        dimensions = frames[-1].embeddings.shape[1]
        embeddings = np.concatenate([of_length(frame.embeddings, dimensions) for frame in frames])
        useful = (new["score"] > self._search.min_score) | (new["id"] > 0)
        new, embeddings = new[useful], embeddings[useful]
        _continue_tracks(self._rectangles, new)
        self._rectangles = join([self._rectangles, new])
        self._embeddings = np.concatenate([of_length(self._embeddings, dimensions), embeddings])
        self._known = len(self._frames)

    def _add_inferred_rectangles(self, sampler: CoverSampler) -> bool:
        """Lay out new rectangles for the spatial moves, if every frame has its foreground."""
        labels = [frame.labels for frame, _ in self._frames if frame.labels is not None]
        whole = len(labels) == len(self._frames) and len({each.shape for each in labels}) == 1
        if not whole or not sampler.count:
            return False
        scale = labels[0].shape[1] / self._frames[0][1].size[0]
        inferred, embeddings = infer_rectangles(
            sampler.cover, sampler.count, np.stack(labels), scale, self._rng
        )
        rectangles = join([self._rectangles, inferred])
        order = np.argsort(rectangles["column"], kind="stable")
        self._rectangles = rectangles[order]
        self._embeddings = np.concatenate([self._embeddings, embeddings])[order]
        return True

    def _are_people(self, cover: Cover, paths: Ints) -> Bools:
        """Still clutter moves as smoothly as anyone could, so a new track needs sure boxes too."""
        scores = np.where(paths >= 0, cover.rectangles["score"][paths], 0)
        evidence = scores.sum(1) * cover.scenes["interval"]
        people: Bools = (paths[:, 0] >= 0) | (evidence >= self._search.min_evidence)
        return people

    def _answers(
        self, cover: Cover, due: int, paths: Ints, ids: Ints, poses: Floats
    ) -> list[CameraTracks]:
        """The first `due` frames. A track has a box from its first rectangle to its last.

        Someone who is lost at rest keeps theirs while the online tracker holds them.
        """
        held = paths >= 0
        present = held.cumsum(1).astype(bool) & held[:, ::-1].cumsum(1).astype(bool)[:, ::-1]
        lasts = self._rectangles[paths.max(1, initial=0)]  # rectangles are in order of column
        since = cover.times - lasts["time"][:, None]
        resting = (since > 0) & (since <= (lasts["resting"] * lasts["hold_seconds"])[:, None])
        sources = np.where(held, self._rectangles["source"][paths], -1)
        scores = np.where(held, self._rectangles["raw_score"][paths], 0.0)
        answers = []
        for column, (measured, filtered) in enumerate(self._frames[:due], 1):
            for row in resting[:, column].nonzero()[0]:
                present[row, column] = lasts["serial"][row] in measured.resting
            rows = present[:, column].nonzero()[0]
            answer = replace(
                filtered,
                ids=ids[rows],
                boxes=boxes_of(poses[rows, column]),
                scores=scores[rows, column],
                sources=sources[rows, column],
                features=np.empty((len(rows), 0)),
                feature_weights=np.zeros(len(rows)),
            )
            answers.append(answer)
        return answers

    def _slide(self, cover: Cover, heads: Ints, ids: Ints, filtered: Records) -> None:
        """Replace the frames that `heads` span by an anchor for each track that may yet go on."""
        rectangles, due = cover.rectangles, heads.shape[1] - 1
        columns = due - (heads[:, ::-1] >= 0).argmax(1)
        anchors = rectangles[heads[np.arange(len(heads)), columns]]
        anchors["id"] = ids
        alive = np.flatnonzero(cover.times[due] - anchors["time"] <= anchors["hold_seconds"])
        self._states, self._priors = np.empty(len(alive), STATE), filtered[alive, columns[alive]]
        embeddings = np.empty((len(alive), cover.embeddings.shape[1]), np.float32)
        final_states(cover, heads[alive], self._states, embeddings)
        in_use = (rectangles["source"] >= 0) | (rectangles["track"] >= 0)
        kept = (rectangles["column"] > due) & in_use
        self._rectangles = join([anchors[alive], rectangles[kept]])
        self._rectangles["column"] = np.maximum(self._rectangles["column"] - due, 0)
        self._embeddings = np.concatenate([embeddings, cover.embeddings[kept]])
        del self._frames[:due]
        self._known -= due


def _continue_tracks(old: Records, new: Records) -> None:
    """Give the new rectangles the tracks that the online tracker's answer implies."""
    used = old[(old["track"] >= 0) & (old["serial"] > 0)]
    used = used[np.argsort(used["time"], kind="stable")]
    latest = dict(zip(used["track"].tolist(), used["serial"].tolist(), strict=True))
    rows = dict(zip(used["serial"].tolist(), used["track"].tolist(), strict=True))
    rows = {serial: row for serial, row in rows.items() if latest[row] == serial}
    unused = len(old) + 2
    promising = np.flatnonzero((new["serial"] > 0) & ((new["id"] > 0) | (new["score"] > 0)))
    serials = new["serial"][promising].tolist()
    new["track"][promising] = [rows.setdefault(serial, unused + len(rows)) for serial in serials]
