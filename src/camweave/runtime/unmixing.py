"""`tracker: unmix`, which joins the track, unmix and appearance stages."""

from collections.abc import Iterator

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Estimates, Frame
from camweave.site.camera_model import View
from camweave.site.settings.site import SiteSettings
from camweave.stages.appearance.choose import Embedder
from camweave.stages.track.online.tracker import OnlineTracker, SwapCheck
from camweave.stages.unmix.batch import BatchTracker, pool


class UnmixTracker(OnlineTracker):
    """A `BoxTracker` whose smoothed estimates go by appearance alone, a batch at a time.

    They take nothing from the filtered ones, which rely on smooth motion. So every box is embedded
    here, while its picture is at hand: its owner is known only later.
    """

    smooths = True

    def __init__(
        self,
        view: View,
        settings: SiteSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        embedder: Embedder,
        check: SwapCheck | None = None,
    ) -> None:
        super().__init__(view, settings.track, ids, check)
        self._min_score, self._embedder = settings.unmix.min_score, embedder
        self._batches = BatchTracker(settings.unmix, ids, rng)

    def update(self, frame: Frame, detections: Detections) -> Estimates[CameraTracks]:
        if frame.image is None:
            raise InputError(
                f"cameras.{frame.camera}: tracker unmix goes by colours, but frame {frame.number} "
                "has no picture; give the camera a source, or use another tracker"
            )
        filtered = super().update(frame, detections).filtered
        rows, boxes = pool(detections, self._min_score)
        unowned = CameraTracks(
            *(frame.camera, frame.number, frame.time, frame.size),
            ids=np.arange(1, len(rows) + 1),
            boxes=boxes,
            scores=detections.scores[rows],
            sources=rows,
            features=np.empty((len(rows), 0)),
            feature_weights=np.zeros(len(rows)),
        )
        embedded = self._embedder.embed(frame, detections, unowned)
        return Estimates(filtered, self._batches.push(frame.image, embedded))

    def flush(self) -> list[CameraTracks]:
        return self._batches.flush()
