"""Unmixing for the filtered estimate: whose colours each box holds while people cross."""

import math
from dataclasses import replace

import cv2
import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Image, Ints
from camweave.estimation.boxes import overlaps
from camweave.stages.unmix.lda.inference import unmix
from camweave.stages.unmix.lda.model import Corpus, SpatialLda
from camweave.stages.unmix.parameters import DEFAULTS, UnmixParameters
from camweave.stages.unmix.people.memory import ColourMemory
from camweave.stages.unmix.pixels.background import any_channel, uncovered
from camweave.stages.unmix.pixels.words import (
    WORDS,
    bags_of_words,
    colours,
    histograms,
    sample_indices,
)


class CrossingRepair:
    """Learns each track's colours while it is clear, and holds them fixed through a crossing."""

    def __init__(self, parameters: UnmixParameters = DEFAULTS) -> None:
        self._p, self._lda = parameters.crossings, parameters.lda
        self._prior = np.full(WORDS, self._p.smoothing * self._lda.box_pixels / WORDS, np.float32)
        self._memory = ColourMemory(parameters.remembered_people)
        # Each pixel as last seen outside every box: a median would take too long for one frame.
        self._scene: Image = np.empty(0)
        self._learned = -math.inf
        self._last_crossed: dict[tuple[int, int], float] = {}  # by pair of track ids
        self._swapped_since: dict[tuple[int, int], float] = {}

    def update(self, image: Image, tracks: CameraTracks) -> tuple[CameraTracks, dict[int, int]]:
        """The repaired tracks, and the new id of each track that has to change its own.

        A box's `feature_weights` falls to 0 as other people's colours come to fill half of it.
        """
        if self._scene.shape != image.shape:
            self._scene = image.copy()
        overlap = overlaps(tracks.boxes)
        crossing = self._crossing(tracks, overlap)
        if tracks.time - self._learned >= self._p.learn_seconds:
            crowded = (crossing | (overlap >= self._p.crossing_overlap)).any(1)
            self._learn(image, tracks, (tracks.sources >= 0) & ~crowded)
        rows = np.flatnonzero(crossing.any(1))
        if not len(rows):
            self._swapped_since = {}
            return tracks, {}
        among = np.ix_(rows, rows)
        shares = self._unmix(image, tracks, rows, crossing[among])
        renamed = self._swaps(tracks, rows, shares, overlap[among])
        ids = np.array([renamed.get(track, track) for track in tracks.ids.tolist()], np.int64)
        own = (shares * (ids[rows, None] == tracks.ids[rows])).sum(1)
        weights = tracks.feature_weights.copy()
        weights[rows] *= np.maximum(2 * own - 1, 0)
        features = tracks.features * (weights > 0)[:, None]
        return replace(tracks, ids=ids, features=features, feature_weights=weights), renamed

    def _crossing(self, tracks: CameraTracks, overlap: Floats) -> Bools:
        """(n, n) the pairs of known people who are crossing, or just have."""
        ids, now, p = tracks.ids.tolist(), tracks.time, self._p
        row_of = {track: row for row, track in enumerate(ids) if track in self._memory}
        recent = {pair: t for pair, t in self._last_crossed.items() if now - t < p.after_seconds}
        for a, b in np.argwhere(overlap > p.crossing_overlap).tolist():
            if ids[a] in row_of and ids[b] in row_of:
                recent[ids[a], ids[b]] = now
        self._last_crossed, crossing = recent, np.zeros(overlap.shape, bool)
        for a, b in recent:
            if a in row_of and b in row_of:
                crossing[row_of[a], row_of[b]] = True
        return crossing

    def _learn(self, image: Image, tracks: CameraTracks, clear: Bools) -> None:
        ids, counts = tracks.ids[clear], self._corpus(image, tracks.boxes[clear]).counts
        usable = counts.sum(1) > self._p.least_foreground * self._lda.box_pixels
        usable |= np.array([track in self._memory for track in ids.tolist()], bool)
        retention = math.exp((self._learned - tracks.time) / self._p.memory_seconds)
        self._memory.learn(ids[usable], counts[usable], retention)
        cv2.copyTo(image, uncovered(image.shape, tracks.boxes).view(np.uint8), self._scene)
        self._learned = tracks.time

    def _corpus(self, image: Image, boxes: Floats) -> Corpus:
        where = sample_indices(boxes, image.shape)
        pixels, behind = image[where], self._scene[where]
        differs = np.abs(pixels.astype(np.int16) - behind) > self._p.foreground_levels
        counts = bags_of_words(colours(pixels), any_channel(differs), self._lda)
        backgrounds = histograms(colours(behind), np.ones(behind.shape[:3])) + self._prior
        backgrounds /= backgrounds.sum(1, keepdims=True)
        return Corpus(counts, backgrounds, boxes, np.zeros(len(boxes), np.intp))

    def _unmix(self, image: Image, tracks: CameraTracks, rows: Ints, crossing: Bools) -> Floats:
        """(boxes, people) each person's share of the people's pixels in each box."""
        model = SpatialLda(self._corpus(image, tracks.boxes[rows]), self._prior, self._lda)
        appearances, own = self._memory.appearances(tracks.ids[rows]), np.eye(len(rows))
        pixels = unmix(model, appearances, crossing + own, spatial=False).pixels + own
        shares: Floats = pixels / pixels.sum(1, keepdims=True)
        return shares

    def _swaps(
        self, tracks: CameraTracks, rows: Ints, shares: Floats, overlap: Floats
    ) -> dict[int, int]:
        """The pairs that have parted, and for a while each held the other's colours."""
        ids, own, p = tracks.ids[rows].tolist(), shares.diagonal(), self._p
        taken = (shares * shares.T > p.swap_odds * np.outer(own, own)) & (shares > p.swap_share)
        taken &= (overlap < p.parted_overlap) & (tracks.sources[rows] >= 0)
        pairs = [(ids[a], ids[b]) for a, b in np.argwhere(taken & taken.T) if ids[a] < ids[b]]
        self._swapped_since = {pair: self._swapped_since.get(pair, tracks.time) for pair in pairs}
        renamed: dict[int, int] = {}
        for a, b in pairs:
            lasted = tracks.time - self._swapped_since[a, b] >= p.swap_seconds
            if lasted and a not in renamed and b not in renamed:
                del self._swapped_since[a, b]
                renamed |= {a: b, b: a}
        return renamed
