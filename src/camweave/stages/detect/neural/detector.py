"""People from an ONNX detection network, run only when and where it is needed."""

import math

import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Frame, Network
from camweave.estimation.boxes import apart, grown, sizes_of
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.attention import LostBoxes, SizeMap
from camweave.stages.detect.neural.motion import MotionMap
from camweave.stages.detect.neural.network import PersonNetwork
from camweave.stages.detect.neural.scan import scan
from camweave.stages.detect.neural.schedule import FrameSchedule
from camweave.stages.detect.neural.static import StaticObjectFilter
from camweave.stages.detect.neural.windows import ScanWindow, plan_windows
from camweave.stages.detect.parameters import NeuralParameters
from camweave.stages.detect.region import scale_to


class NeuralDetector:
    """Examines the people it knows, motion that they do not explain, and seldom the whole view."""

    def __init__(
        self, network: Network, view: View, settings: DetectSettings, params: NeuralParameters
    ) -> None:
        self._view, self._params = view, params
        self._network = PersonNetwork(network, settings, params.scan)
        self._schedule = FrameSchedule(settings.interval_seconds, params.schedule)
        self._motion = MotionMap(view, params.motion)
        self._sizes, self._lost = SizeMap(view, params.attention), LostBoxes(params.attention)
        self._static = StaticObjectFilter(settings.still_seconds, params)
        self._only_window = _only_window(self._network, view, settings)
        self._every_frame = settings.interval_seconds == 0
        self._last_full_scan = -math.inf
        self._idle = False  # nothing moved in the frame last examined
        self._found = Detections.none()
        self._expiries = np.zeros(0)  # until when each box in `_found` may be reused

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections | None:
        params, time = self._params, frame.time
        due = self._schedule.is_due(time)
        if not (due or self._idle):
            return None
        global_change = self._motion.compare(frame) > params.global_change_share
        known = self._known(tracks)
        motion = self._motion.outside(grown(known, params.reach_sizes))[: params.max_motion_regions]
        if not (due or len(motion)):
            return None
        self._idle = not (len(motion) or self._motion.within(known).any())

        wait = params.idle_scan_seconds if self._idle else params.full_scan_seconds
        afresh = global_change or self._every_frame
        if full_scan := afresh or time - self._last_full_scan >= wait:
            self._last_full_scan = time
        reused = (time < self._expiries) & ~self._motion.within(self._found.boxes) & (not afresh)
        people = self._besides(self._joined(known, self._lost.boxes), self._found.boxes[reused])
        windows = self._windows(people, motion[:0] if global_change else motion, full_scan)
        if windows and self._only_window:
            reused[:] = False  # it shows them all anyway
        self._schedule.spend(time, sum(window.cost(params.windows) for window in windows))
        self._update(frame, tracks, scan(self._network, frame, self._view, windows, params), reused)
        return self._found

    def _known(self, tracks: CameraTracks | None) -> Floats:
        """Where the tracks should be by now, and the boxes last found that are on no track."""
        boxes = self._found.boxes[self._found.scores >= self._params.follow_score]
        return boxes if tracks is None else self._joined(tracks.boxes, boxes)

    def _joined(self, boxes: Floats, more: Floats) -> Floats:
        return np.vstack([boxes, self._besides(more, boxes)])

    def _besides(self, boxes: Floats, others: Floats) -> Floats:
        return boxes[apart(boxes, others, self._params.same_person_iou)]

    def _windows(self, people: Floats, motion: Floats, full_scan: bool) -> list[ScanWindow]:
        if self._only_window:
            return [self._only_window] if full_scan or len(people) or len(motion) else []
        view, params = self._view, self._params.windows
        spaces, sizes = self._sizes.around(motion)
        boxes, sizes = np.vstack([people, spaces]), np.append(sizes_of(people), sizes)
        sides = self._params.full_scan_sides if full_scan else ()
        whole = [ScanWindow(view.region, scale_to(view, side, params.max_zoom)) for side in sides]
        return whole + plan_windows(boxes, sizes, view, params)

    def _update(
        self, frame: Frame, tracks: CameraTracks | None, fresh: Detections, reused: Bools
    ) -> None:
        """Replace the boxes by the fresh ones, but for the `reused` that were not seen anew."""
        params, before = self._params, self._found
        reused = reused & apart(before.boxes, fresh.boxes, params.same_person_iou)
        fresh = self._static.filter(frame, tracks, fresh, self._motion.within(fresh.boxes))
        # A box that is new may be a fluke, so it has to be found again before it is reused.
        new = apart(fresh.boxes, before.boxes, params.same_person_iou)
        lives = params.reuse_seconds * ~(new & (fresh.scores >= params.follow_score))
        self._expiries = np.append(frame.time + lives, self._expiries[reused])
        self._found = found = Detections(
            np.vstack([fresh.boxes, before.boxes[reused]]),
            np.append(fresh.scores, before.scores[reused]),
            vacant=fresh.vacant,
        )
        confident = found.boxes[found.scores >= params.confident_score]
        self._lost.update(frame.time, confident)
        self._sizes.learn(confident)
        self._motion.learn(frame.time, grown(confident, params.reach_sizes))


def _only_window(network: PersonNetwork, view: View, settings: DetectSettings) -> ScanWindow | None:
    """The whole view, where the model or the user fixes the size of the input."""
    width, height = view.region[2:]
    if fixed := network.fixed_size:
        return ScanWindow(view.region, min(fixed[0] / width, fixed[1] / height), chosen=False)
    if settings.input_size:
        return ScanWindow(view.region, scale_to(view, settings.input_size, 1.0), chosen=False)
    return None
