"""The settled lane of `tracker: unmix`."""

from collections.abc import Iterator

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Frame
from camweave.site.settings.unmix import UnmixSettings
from camweave.stages.appearance.choose import Embedder
from camweave.stages.unmix.batch import BatchTracker, pool


class UnmixLane:
    """Describes every box while its picture is at hand, since its owner is known only later.

    It takes nothing from the live lane, which relies on smooth motion.
    """

    def __init__(
        self,
        settings: UnmixSettings,
        embedder: Embedder,
        ids: Iterator[int],
        rng: np.random.Generator,
    ) -> None:
        self._min_score, self._embedder = settings.min_score, embedder
        self._tracker = BatchTracker(settings, ids, rng)

    def push(self, frame: Frame, detections: Detections) -> list[CameraTracks]:
        if frame.image is None:
            raise InputError(
                f"cameras.{frame.camera}: tracker unmix goes by colours, but frame {frame.number} "
                "has no picture; give the camera a source, or use another tracker"
            )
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
        return self._tracker.push(frame.image, self._embedder.embed(frame, detections, unowned))

    def flush(self) -> list[CameraTracks]:
        return self._tracker.flush()
