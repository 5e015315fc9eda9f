"""People from an ONNX detection network, run only when and where it is needed."""

import math

import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Frame, Network
from camweave.estimation.boxes import apart, grown, sizes_of
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.attention import Missing, SizeMap
from camweave.stages.detect.neural.fixtures import Fixtures
from camweave.stages.detect.neural.motion import MotionMap
from camweave.stages.detect.neural.network import PersonNetwork
from camweave.stages.detect.neural.pace import Pace
from camweave.stages.detect.neural.scan import scan
from camweave.stages.detect.neural.walkers import Walkers
from camweave.stages.detect.neural.windows import Window, plan_windows, whole_view

# A survey shows the network the whole view, to find whoever does not move.
_SURVEY_SIDES = 640, 256
_SURVEY_SECONDS = 3.0
_STILL_SURVEY_SECONDS = 6.0
_UPHEAVAL = 0.3  # the share of the picture whose change calls for a survey
_REFRESH_SECONDS = 1.0  # how long a box stands while nothing moves in it
_WORTH_FOLLOWING = 0.25
_SURE = 0.4
_SAME_PERSON_IOU = 0.5
_REACH = 0.3  # in sizes: motion this near a person is theirs
_MOST_REGIONS = 4  # of unexplained motion, in one frame


class NeuralDetector:
    """Looks at the people it knows, at motion that they do not explain, and seldom at all of it."""

    def __init__(self, network: Network, view: View, settings: DetectSettings) -> None:
        self._network, self._view = PersonNetwork(network, settings), view
        self._pace, self._motion = Pace(settings.interval_seconds), MotionMap(view)
        self._sizes, self._missing = SizeMap(view), Missing()
        self._walkers = Walkers()
        self._fixtures = Fixtures(settings.still_seconds, self._walkers)
        self._only_window = _only_window(self._network, view, settings)
        self._reuses = settings.interval_seconds != 0
        self._surveyed = -math.inf
        self._still = False
        self._found = Detections.none()
        self._expiries = np.zeros(0)  # of each box in `_found`

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections | None:
        due = self._pace.is_due(frame.time)
        if not (due or self._still):
            return None
        upheaval = self._motion.compare(frame) > _UPHEAVAL
        known = self._known(tracks)
        unexplained = self._motion.outside(grown(known, _REACH))[:_MOST_REGIONS]
        if not (due or len(unexplained)):
            return None
        self._still = not (len(unexplained) or self._motion.within(known).any())
        if tracks is not None:
            self._walkers.follow(tracks)

        surveys = upheaval or not self._reuses or self._survey_is_due(frame.time)
        standing = (frame.time < self._expiries) & ~self._motion.within(self._found.boxes)
        standing &= self._reuses and not upheaval
        wanted = np.vstack([known, self._missing.besides(known)])
        wanted = wanted[apart(wanted, self._found.boxes[standing], _SAME_PERSON_IOU)]
        windows = self._windows(wanted, unexplained[: 0 if upheaval else None], surveys)
        if surveys:
            self._surveyed = frame.time
        if windows and self._only_window:
            standing[:] = False  # it shows them all anyway
        self._pace.spend(frame.time, sum(window.pixels for window in windows))
        self._update(frame, scan(self._network, frame, self._view, windows), standing)
        return self._found

    def _known(self, tracks: CameraTracks | None) -> Floats:
        """Where the tracks should be by now, and the boxes last found that are on no track."""
        boxes = self._found.boxes[self._found.scores >= _WORTH_FOLLOWING]
        if tracks is None:
            return boxes
        return np.vstack([tracks.boxes, boxes[apart(boxes, tracks.boxes, _SAME_PERSON_IOU)]])

    def _survey_is_due(self, time: float) -> bool:
        return time - self._surveyed >= (_STILL_SURVEY_SECONDS if self._still else _SURVEY_SECONDS)

    def _windows(self, people: Floats, motion: Floats, surveys: bool) -> list[Window]:
        if self._only_window:
            return [self._only_window] if surveys or len(people) or len(motion) else []
        spaces, sizes = self._sizes.around(motion)
        boxes, sizes = np.vstack([people, spaces]), np.append(sizes_of(people), sizes)
        whole = [whole_view(self._view, side) for side in _SURVEY_SIDES if surveys]
        return whole + plan_windows(boxes, sizes, self._view)

    def _update(self, frame: Frame, fresh: Detections, standing: Bools) -> None:
        """Replace the boxes by the fresh ones, but for those that stand and were not seen anew."""
        before = self._found
        standing = standing & apart(before.boxes, fresh.boxes, _SAME_PERSON_IOU)
        fresh = self._fixtures.sift(frame, fresh, self._motion.within(fresh.boxes))
        # A box that is new may be a fluke, so it has to be found again before it can stand.
        new = apart(fresh.boxes, before.boxes, _SAME_PERSON_IOU)
        expiries = frame.time + _REFRESH_SECONDS * ~(new & (fresh.scores >= _WORTH_FOLLOWING))
        self._expiries = np.append(expiries, self._expiries[standing])
        self._found = found = Detections(
            np.vstack([fresh.boxes, before.boxes[standing]]),
            np.append(fresh.scores, before.scores[standing]),
        )
        sure = found.boxes[found.scores >= _SURE]
        self._missing.update(frame.time, sure)
        self._sizes.learn(sure)
        self._motion.keep(frame.time, grown(sure, _REACH))


def _only_window(network: PersonNetwork, view: View, settings: DetectSettings) -> Window | None:
    """The whole view, where the model or the user fixes the size of the input."""
    width, height = view.region[2:]
    if fixed := network.fixed_size:
        return Window(view.region, min(fixed[0] / width, fixed[1] / height), chosen=False)
    if settings.input_size:
        return Window(view.region, min(settings.input_size / max(width, height), 1.0), chosen=False)
    return None
