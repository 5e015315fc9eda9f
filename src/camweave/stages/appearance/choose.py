"""Gives tracks their embeddings, by the method that a site asks for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Floats, Frame, Image, Network
from camweave.estimation.boxes import intersections
from camweave.site.settings.appearance import AppearanceSettings
from camweave.stages.appearance.balance import white_balance
from camweave.stages.appearance.bands import band_colours
from camweave.stages.appearance.colour import descriptors
from camweave.stages.appearance.network import CropNetwork
from camweave.stages.appearance.parameters import DEFAULTS, AppearanceParameters
from camweave.stages.appearance.schedule import CropSchedule
from camweave.stages.appearance.visibility import lighting, shown_shares, visibility

Extractor = Callable[[Image, Detections, CameraTracks], Floats]
"""(n, d) features of any length for tracks with their `feature_weights`; zeros for no sample."""


class Embedder:
    """Features that came with the boxes win; otherwise they are extracted from the picture."""

    def __init__(self, extract: Extractor, parameters: AppearanceParameters = DEFAULTS) -> None:
        self._extract, self._parameters = extract, parameters

    def embed(self, frame: Frame, detections: Detections, tracks: CameraTracks) -> CameraTracks:
        """The same tracks with unit-length `features`, and zeros where the weight is 0."""
        p = self._parameters
        weights = visibility(tracks, p.visibility)
        if detections.features is not None:
            features = _of_sources(detections.features, tracks)
        elif frame.image is not None:
            weights = weights * lighting(frame.image, tracks.boxes, p.visibility)
            weights *= shown_shares(tracks.boxes, frame.size[1], p.embedding)
            weighted = replace(tracks, feature_weights=weights)
            features = self._extract(frame.image, detections, weighted)
        else:
            return tracks
        lengths = np.linalg.norm(features, axis=1, keepdims=True)
        usable = np.isfinite(lengths) & (lengths > 0)
        unit = np.divide(features, lengths, out=np.zeros(features.shape), where=usable)
        return replace(tracks, features=unit, feature_weights=weights * usable[:, 0])


def make_embedder(
    kind: str | Network, settings: AppearanceSettings, parameters: AppearanceParameters = DEFAULTS
) -> Embedder:
    def bands(image: Image, detections: Detections, tracks: CameraTracks) -> Floats:
        return _of_sources(band_colours(image, detections.boxes, parameters), tracks)

    def colours(image: Image, detections: Detections, tracks: CameraTracks) -> Floats:
        assert detections.ownership is not None
        described = descriptors(image, detections.boxes, detections.ownership, parameters.embedding)
        return _of_sources(described, tracks)

    if isinstance(kind, Network):
        schedule = CropSchedule(settings.crop_seconds, parameters.schedule)
        return Embedder(_scheduled(CropNetwork(kind), schedule, parameters), parameters)
    if kind not in ("colour", "bands"):
        raise InputError(f"embedder: {kind!r} is not colour, bands or the path of an ONNX model")
    return Embedder(bands if kind == "bands" else colours, parameters)


def _scheduled(network: CropNetwork, schedule: CropSchedule, p: AppearanceParameters) -> Extractor:
    def extract(image: Image, detections: Detections, tracks: CameraTracks) -> Floats:
        boxes = _of_sources(detections.boxes, tracks)
        in_picture = intersections(boxes, np.array([[0.0, 0.0, *tracks.size]]))[:, 0] >= 1
        rows = schedule.choose(tracks.time, tracks.ids, tracks.feature_weights * in_picture)
        features = np.zeros((len(tracks), network.dimensions))
        if len(rows):
            features[rows] = network.features(image, boxes[rows], white_balance(image, p.embedding))
        return features

    return extract


def _of_sources(values: Floats, tracks: CameraTracks) -> Floats:
    """Each track's detection's row of `values`; zeros for a track that took none."""
    rows: Floats = np.vstack([values, np.zeros((1, values.shape[1]))])[tracks.sources]
    return rows
