"""Unmixing in the live lane: whose colours each box holds while people cross."""

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Image, Ints
from camweave.estimation.boxes import areas, intersections
from camweave.stages.unmix.bags import PIXELS, SHARE_PRIOR
from camweave.stages.unmix.inference import unmix_colours
from camweave.stages.unmix.model import Bags, Model
from camweave.stages.unmix.words import CENTRE, WORDS, colours, histograms, sample_indices, words

_CROSSING = 0.2  # of the smaller box is shared
_PARTED = 0.4  # below this, each box is mostly one person's
_AFTER_SECONDS = 1.0  # for which a crossing is still checked
_LEARN_SECONDS = 0.3  # between samples of those who are clear, and of the scene
_MEMORY_SECONDS = 3.0
_FORGET_SECONDS = 10.0
_CHANGE = 20  # grey levels, in any channel
_WRONG_ODDS = 2.5  # that two boxes hold each other's person, rather than their own
_WRONG_SHARE = 0.4  # and each at least this much
_WRONG_SECONDS = 0.1
_ANY_WORD = np.full(WORDS, 0.1 * PIXELS / WORDS, np.float32)


@dataclass
class _Known:
    appearance: Floats  # (WORDS,) counts
    seen: float
    met: dict[int, float] = field(default_factory=dict)  # other tracks, and when last


class CrossingRepair:
    """Learns each track's colours while it is clear, and holds them fixed through a crossing."""

    def __init__(self) -> None:
        self._known: dict[int, _Known] = {}
        self._scene: Image | None = None  # each pixel as last seen outside every box
        self._learned = -math.inf
        self._wrong_since: dict[tuple[int, int], float] = {}

    def update(self, image: Image, tracks: CameraTracks) -> tuple[CameraTracks, dict[int, int]]:
        """The repaired tracks, and the new id of each track that has to change its own.

        A box's `feature_weights` falls to 0 as other people's colours come to fill half of it.
        """
        if self._scene is None:
            self._scene = image.copy()
        shared = intersections(tracks.boxes, tracks.boxes) / areas(tracks.boxes).clip(1e-9)
        np.fill_diagonal(shared, 0)
        shared = np.maximum(shared, shared.T)
        met = self._meetings(tracks, shared)
        rows = np.flatnonzero(met.any(1))
        if tracks.time - self._learned >= _LEARN_SECONDS:
            clear = (tracks.sources >= 0) & (shared < _CROSSING).all(1) & ~met.any(1)
            self._learn(image, tracks, np.flatnonzero(clear))
        if not len(rows):
            self._wrong_since = {}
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
        for a, b in np.argwhere(shared > _CROSSING).tolist():
            if ids[a] in row_of and ids[b] in row_of:
                self._known[ids[a]].met[ids[b]] = tracks.time
        met = np.zeros(shared.shape, bool)
        for track, row in row_of.items():
            known = self._known[track]
            known.seen = tracks.time
            known.met = {k: t for k, t in known.met.items() if tracks.time - t < _AFTER_SECONDS}
            met[row, [row_of[other] for other in known.met if other in row_of]] = True
        return met

    def _learn(self, image: Image, tracks: CameraTracks, rows: Ints) -> None:
        assert self._scene is not None
        kept = math.exp((self._learned - tracks.time) / _MEMORY_SECONDS)
        self._learned = now = tracks.time
        self._known = {k: v for k, v in self._known.items() if now - v.seen < _FORGET_SECONDS}
        samples = self._bags(image, tracks.boxes[rows]).counts
        for track, counts in zip(tracks.ids[rows].tolist(), samples, strict=True):
            if track in self._known:
                self._known[track].appearance = kept * self._known[track].appearance + counts
            elif counts.sum() > 0.2 * PIXELS:
                self._known[track] = _Known(counts, now)
        free = np.ones(image.shape[:2], np.uint8)
        for box in tracks.boxes.clip(-1e6, 1e6).round().astype(int).tolist():
            cv2.rectangle(free, box, (0,), cv2.FILLED)
        cv2.copyTo(image, free, self._scene)

    def _bags(self, image: Image, boxes: Floats) -> Bags:
        assert self._scene is not None
        where = sample_indices(boxes, image.shape)
        pixels, behind = image[where], self._scene[where]
        differs = np.abs(pixels.astype(np.int16) - behind) > _CHANGE
        changed = differs[..., 0] | differs[..., 1] | differs[..., 2]
        counts = histograms(words(colours(pixels)), changed * (PIXELS * CENTRE))
        backgrounds = histograms(words(colours(behind)), np.ones(changed.shape)) + _ANY_WORD
        backgrounds /= backgrounds.sum(1, keepdims=True)
        return Bags(counts, backgrounds, boxes, np.zeros(len(boxes), np.intp))

    def _unmix(self, image: Image, tracks: CameraTracks, rows: Ints, met: Bools) -> Floats:
        """(boxes, people) each person's share of the people's pixels in each box."""
        model = Model(self._bags(image, tracks.boxes[rows]), _ANY_WORD, SHARE_PRIOR)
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
        taken = (shares * shares.T > _WRONG_ODDS * np.outer(own, own)) & (shares > _WRONG_SHARE)
        taken &= (shared < _PARTED) & detected
        pairs = [(ids[a], ids[b]) for a, b in np.argwhere(taken & taken.T) if ids[a] < ids[b]]
        self._wrong_since = {pair: self._wrong_since.get(pair, tracks.time) for pair in pairs}
        renamed: dict[int, int] = {}
        for a, b in pairs:
            lasted = tracks.time - self._wrong_since[a, b] >= _WRONG_SECONDS
            if lasted and a not in renamed and b not in renamed:
                del self._wrong_since[a, b]
                renamed |= {a: b, b: a}
        return renamed
