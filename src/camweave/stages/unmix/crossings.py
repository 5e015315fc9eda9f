"""Unmixing for the filtered estimate: whose colours each box holds while people cross."""

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Image, Ints
from camweave.stages.unmix.lda.inference import unmix_colours
from camweave.stages.unmix.lda.model import Corpus, SpatialLda
from camweave.stages.unmix.overlaps import overlaps
from camweave.stages.unmix.parameters import DEFAULTS, UnmixParameters
from camweave.stages.unmix.pixels.background import any_channel
from camweave.stages.unmix.pixels.words import (
    WORDS,
    bags_of_words,
    colours,
    histograms,
    sample_indices,
    words,
)


@dataclass
class _Known:
    appearance: Floats  # (WORDS,) counts
    seen: float
    met: dict[int, float] = field(default_factory=dict)  # other tracks, and when last


class CrossingRepair:
    """Learns each track's colours while it is clear, and holds them fixed through a crossing."""

    def __init__(self, parameters: UnmixParameters = DEFAULTS) -> None:
        self._p, self._lda = parameters.crossings, parameters.lda
        self._prior = np.full(WORDS, self._p.smoothing * self._lda.box_pixels / WORDS, np.float32)
        self._known: dict[int, _Known] = {}
        self._scene: Image | None = None  # each pixel as last seen outside every box
        self._learned = -math.inf
        self._swapped_since: dict[tuple[int, int], float] = {}

    def update(self, image: Image, tracks: CameraTracks) -> tuple[CameraTracks, dict[int, int]]:
        """The repaired tracks, and the new id of each track that has to change its own.

        A box's `feature_weights` falls to 0 as other people's colours come to fill half of it.
        """
        if self._scene is None:
            self._scene = image.copy()
        shared = overlaps(tracks.boxes)
        met = self._meetings(tracks, shared)
        rows = np.flatnonzero(met.any(1))
        if tracks.time - self._learned >= self._p.learn_seconds:
            clear = (tracks.sources >= 0) & (shared < self._p.crossing_overlap).all(1) & ~met.any(1)
            self._learn(image, tracks, np.flatnonzero(clear))
        if not len(rows):
            self._swapped_since = {}
            return tracks, {}
        among = np.ix_(rows, rows)
        shares = self._unmix(image, tracks, rows, met[among])
        renamed = self._exchanges(tracks, rows, shares, shared[among])
        ids = np.array([renamed.get(track, track) for track in tracks.ids.tolist()], np.int64)
        own = (shares * (ids[rows, None] == tracks.ids[rows])).sum(1)
        weights = tracks.feature_weights.copy()
        weights[rows] *= np.maximum(2 * own - 1, 0)
        features = tracks.features * (weights > 0)[:, None]
        return replace(tracks, ids=ids, features=features, feature_weights=weights), renamed

    def _meetings(self, tracks: CameraTracks, shared: Floats) -> Bools:
        """(n, n) the pairs of known people who are crossing, or just have."""
        ids = tracks.ids.tolist()
        row_of = {track: row for row, track in enumerate(ids) if track in self._known}
        for a, b in np.argwhere(shared > self._p.crossing_overlap).tolist():
            if ids[a] in row_of and ids[b] in row_of:
                self._known[ids[a]].met[ids[b]] = tracks.time
        met = np.zeros(shared.shape, bool)
        for track, row in row_of.items():
            known = self._known[track]
            known.seen = tracks.time
            known.met = {
                k: t for k, t in known.met.items() if tracks.time - t < self._p.after_seconds
            }
            met[row, [row_of[other] for other in known.met if other in row_of]] = True
        return met

    def _learn(self, image: Image, tracks: CameraTracks, rows: Ints) -> None:
        assert self._scene is not None
        kept = math.exp((self._learned - tracks.time) / self._p.memory_seconds)
        self._learned = now = tracks.time
        self._known = {
            k: v for k, v in self._known.items() if now - v.seen < self._p.forget_seconds
        }
        samples = self._corpus(image, tracks.boxes[rows]).counts
        for track, counts in zip(tracks.ids[rows].tolist(), samples, strict=True):
            if track in self._known:
                self._known[track].appearance = kept * self._known[track].appearance + counts
            elif counts.sum() > self._p.least_foreground * self._lda.box_pixels:
                self._known[track] = _Known(counts, now)
        free = np.ones(image.shape[:2], np.uint8)
        for box in tracks.boxes.clip(-1e6, 1e6).round().astype(int).tolist():
            cv2.rectangle(free, box, (0,), cv2.FILLED)
        cv2.copyTo(image, free, self._scene)

    def _corpus(self, image: Image, boxes: Floats) -> Corpus:
        assert self._scene is not None
        where = sample_indices(boxes, image.shape)
        pixels, behind = image[where], self._scene[where]
        foreground = any_channel(
            np.abs(pixels.astype(np.int16) - behind) > self._p.foreground_levels
        )
        counts = bags_of_words(words(colours(pixels)), foreground, self._lda)
        backgrounds = histograms(words(colours(behind)), np.ones(foreground.shape)) + self._prior
        backgrounds /= backgrounds.sum(1, keepdims=True)
        return Corpus(counts, backgrounds, boxes, np.zeros(len(boxes), np.intp))

    def _unmix(self, image: Image, tracks: CameraTracks, rows: Ints, met: Bools) -> Floats:
        """(boxes, people) each person's share of the people's pixels in each box."""
        model = SpatialLda(self._corpus(image, tracks.boxes[rows]), self._prior, self._lda)
        appearances = np.array([self._known[k].appearance for k in tracks.ids[rows].tolist()])
        own = np.eye(len(rows))
        pixels = unmix_colours(model, appearances, met + own).pixels + own
        shares: Floats = pixels / pixels.sum(1, keepdims=True)
        return shares

    def _exchanges(
        self, tracks: CameraTracks, rows: Ints, shares: Floats, shared: Floats
    ) -> dict[int, int]:
        """The pairs that have parted, and for a while each held the other's colours."""
        ids, detected = tracks.ids[rows].tolist(), tracks.sources[rows] >= 0
        own = shares.diagonal()
        taken = (shares * shares.T > self._p.swap_odds * np.outer(own, own)) & (
            shares > self._p.swap_share
        )
        taken &= (shared < self._p.parted_overlap) & detected
        pairs = [(ids[a], ids[b]) for a, b in np.argwhere(taken & taken.T) if ids[a] < ids[b]]
        self._swapped_since = {pair: self._swapped_since.get(pair, tracks.time) for pair in pairs}
        renamed: dict[int, int] = {}
        for a, b in pairs:
            lasted = tracks.time - self._swapped_since[a, b] >= self._p.swap_seconds
            if lasted and a not in renamed and b not in renamed:
                del self._swapped_since[a, b]
                renamed |= {a: b, b: a}
        return renamed
