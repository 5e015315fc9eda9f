"""An ArUco or ChArUco board: drawing it, and finding where it lay still in a camera's pictures."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Frame, Image, Size
from camweave.core.text import suggestion

_LOOK_SECONDS = 0.4
_STILL_PIXELS = 1.5
_LEAST_REST_SECONDS = 1.0
_PRINT_PIXELS = 400  # for one square


class Board:
    """`squares` across and down, each `square` metres; without `chessboard`, a grid of markers."""

    def __init__(
        self, squares: Size, square: float, marker: float, dictionary: str, chessboard: bool
    ) -> None:
        if not hasattr(getattr(cv2, "aruco", None), "ArucoDetector"):
            raise InputError(f"a board needs OpenCV 4.7 or later; this is {cv2.__version__}")
        names = [name[5:] for name in dir(cv2.aruco) if name.startswith("DICT_")]
        if dictionary not in names:
            raise InputError(
                f"--dictionary: {dictionary} is unknown{suggestion(dictionary, names)}"
            )
        markers = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{dictionary}"))
        if marker >= square:
            raise InputError("--marker must be smaller than --square")
        if chessboard and min(squares) < 3:
            raise InputError("--squares: a ChArUco board needs at least 3x3; or give --aruco")
        if squares[0] * squares[1] // (2 if chessboard else 1) > len(markers.bytesList):
            raise InputError(f"--dictionary: {dictionary} has too few markers for this board")
        self._squares, self._chessboard = squares, chessboard
        self._board: Any
        self._detector: Any
        if chessboard:
            self._board = cv2.aruco.CharucoBoard(squares, square, marker, markers)
            self._detector = cv2.aruco.CharucoDetector(self._board)
        else:
            self._board = cv2.aruco.GridBoard(squares, marker, square - marker, markers)
            options = cv2.aruco.DetectorParameters()
            options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
            self._detector = cv2.aruco.ArucoDetector(markers, options)

    def picture(self) -> Image:
        """To print, with a white margin."""
        size = [_PRINT_PIXELS * (count + 1) for count in self._squares]
        return np.asarray(self._board.generateImage(size, marginSize=_PRINT_PIXELS // 2))

    def find(self, image: Image) -> dict[tuple[float, float], Floats]:
        """The pixel of each corner seen, by its place on the print: x right, y up."""
        detect = self._detector.detectBoard if self._chessboard else self._detector.detectMarkers
        corners, ids = detect(image)[:2]
        if ids is None or not len(ids):
            return {}
        if self._chessboard:
            places = np.reshape(self._board.getChessboardCorners(), (-1, 1, 3))
        else:
            places = np.reshape(self._board.getObjPoints(), (-1, 4, 3))
        pixels = np.reshape(corners, (len(ids), -1, 2)).astype(float)
        return {
            (float(x), -float(y)): pixel
            for number, group in zip(np.ravel(ids), pixels, strict=True)
            if number < len(places)
            for (x, y, _), pixel in zip(places[number], group, strict=True)
        }


@dataclass
class Rest:
    """A span of time in which one camera saw the board lie still."""

    camera: str
    start: float
    end: float
    corners: dict[tuple[float, float], Floats]

    @property
    def places(self) -> Floats:
        return np.array(list(self.corners))

    @property
    def pixels(self) -> Floats:
        return np.array(list(self.corners.values()))


class RestFinder:
    """Takes frames of any cameras. A board that is being carried is not on the floor."""

    def __init__(self, board: Board) -> None:
        self.sizes: dict[str, Size] = {}
        self._board = board
        self._rests: dict[str, list[Rest]] = {}
        self._looked: dict[str, tuple[float, float]] = {}  # each camera's first and last look

    def push(self, frame: Frame) -> None:
        first, last = self._looked.get(frame.camera, (frame.time, -np.inf))
        if frame.image is None or frame.time - last < _LOOK_SECONDS:
            return
        self._looked[frame.camera], self.sizes[frame.camera] = (first, frame.time), frame.size
        corners = self._board.find(frame.image)
        if not _spread_out(corners):
            return
        rests = self._rests.setdefault(frame.camera, [])
        if rests and _unmoved(rests[-1].corners, corners):
            rests[-1].end = frame.time
            rests[-1].corners |= corners
        else:
            rests.append(Rest(frame.camera, frame.time, frame.time, corners))

    def rests(self) -> list[Rest]:
        """Those that lasted, or that fill a recording too short to tell, such as one picture."""
        return [
            rest
            for camera, (first, last) in self._looked.items()
            for rest in self._rests.get(camera, [])
            if rest.end - rest.start >= min(_LEAST_REST_SECONDS, last - first)
        ]


def _spread_out(corners: dict[tuple[float, float], Floats]) -> bool:
    """Whether two rows have two corners each, which a pose needs."""
    counts = np.unique([y for _, y in corners], return_counts=True)[1]
    return int((counts >= 2).sum()) >= 2


def _unmoved(
    before: dict[tuple[float, float], Floats], now: dict[tuple[float, float], Floats]
) -> bool:
    moves = [np.linalg.norm(now[place] - before[place]) for place in before.keys() & now.keys()]
    return bool(moves) and bool(np.median(moves) < _STILL_PIXELS)
