"""Gives the live tracks their features, by the method that a site asks for."""

from dataclasses import replace

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Floats, Frame, Image, Network
from camweave.estimation.boxes import intersections
from camweave.site.settings.appearance import AppearanceSettings
from camweave.stages.appearance.bands import band_colours
from camweave.stages.appearance.network import CropNetwork
from camweave.stages.appearance.schedule import CropSchedule
from camweave.stages.appearance.visibility import visibility


class Embedder:
    """Features that came with the boxes win; otherwise this base class passes on their colours."""

    def embed(self, frame: Frame, detections: Detections, tracks: CameraTracks) -> CameraTracks:
        """The same tracks with unit-length `features`, and zeros where the weight is 0."""
        weights = visibility(tracks)
        if detections.features is not None:
            features = _of_sources(detections.features, tracks)
        elif frame.image is not None:
            features = self._features(frame.image, detections, tracks, weights)
        else:
            return tracks
        lengths = np.linalg.norm(features, axis=1, keepdims=True)
        usable = np.isfinite(lengths) & (lengths > 0)
        unit = np.divide(features, lengths, out=np.zeros(features.shape), where=usable)
        return replace(tracks, features=unit, feature_weights=weights * usable[:, 0])

    def _features(
        self, image: Image, detections: Detections, tracks: CameraTracks, weights: Floats
    ) -> Floats:
        """(n, d) of any length; zeros for a track with no sample."""
        assert detections.colours is not None
        return _of_sources(detections.colours, tracks)


class _BandEmbedder(Embedder):
    def _features(
        self, image: Image, detections: Detections, tracks: CameraTracks, weights: Floats
    ) -> Floats:
        return _of_sources(band_colours(image, detections.boxes), tracks)


class _NetworkEmbedder(Embedder):
    def __init__(self, network: Network, settings: AppearanceSettings) -> None:
        self._network = CropNetwork(network)
        self._schedule = CropSchedule(settings.crop_seconds)

    def _features(
        self, image: Image, detections: Detections, tracks: CameraTracks, weights: Floats
    ) -> Floats:
        boxes = _of_sources(detections.boxes, tracks)
        in_picture = intersections(boxes, np.array([[0.0, 0.0, *tracks.size]]))[:, 0] >= 1
        rows = self._schedule.choose(tracks.time, tracks.ids, weights * in_picture)
        features = np.zeros((len(tracks), self._network.dimensions))
        features[rows] = self._network.features(image, boxes[rows])
        return features


def make_embedder(kind: str | Network, settings: AppearanceSettings) -> Embedder:
    if isinstance(kind, Network):
        return _NetworkEmbedder(kind, settings)
    if kind == "colour":
        return Embedder()
    if kind == "bands":
        return _BandEmbedder()
    raise InputError(f"embedder: {kind!r} is not colour, bands or the path of an ONNX model")


def _of_sources(values: Floats, tracks: CameraTracks) -> Floats:
    """Each track's detection's row of `values`; zeros for a track that took none."""
    rows: Floats = np.vstack([values, np.zeros((1, values.shape[1]))])[tracks.sources]
    return rows
