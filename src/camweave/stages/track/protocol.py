"""What every tracker of a camera does."""

from typing import Protocol

from camweave.core.records import CameraTracks, Detections, Estimates, Floats, Frame, Hint


class BoxTracker(Protocol):
    """Joins one camera's boxes into tracks, and gives and changes their ids.

    Its answers need have no `features`. Filtered tracks are embedded afterwards, and their
    `feature_weights` say how far each box may be used for that: 1, unless the tracker knows that
    it holds someone else too. Smoothed tracks without features get those of the same detections.
    """

    @property
    def smooths(self) -> bool:
        """Whether the smoothed estimates come later. If not, they repeat the filtered ones."""

    def update(self, frame: Frame, detections: Detections) -> Estimates[CameraTracks]:
        """Take a frame later than the last, with boxes that are finite and not empty.

        Gives that frame filtered. Every frame is also given smoothed, once and in order.
        """

    def predict(self, time: float) -> Floats:
        """The boxes of the last filtered tracks at a later time. It changes nothing."""

    def hint(self, hint: Hint) -> None:
        """Let other cameras steer the tracks that this one does not see just now."""

    def flush(self) -> list[CameraTracks]:
        """The smoothed frames that are still owed. The tracker is not used again."""
