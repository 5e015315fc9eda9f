"""An ArUco or ChArUco board: drawing it, and finding where it lay still in a camera's pictures."""

from dataclasses import dataclass
from itertools import combinations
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
_MOST_MISFIT = 0.15  # of a marker's side
_LEAST_FITTING = 0.6  # of the pairs of neighbouring markers; with fewer, it is another board
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class Board:
    """`squares` across and down, each `square` metres; without `chessboard`, a grid of markers.

    The layout is that of OpenCV 4.7 and later. Only single markers are left to OpenCV, as its
    boards differ between versions, and one print must serve them all.
    """

    def __init__(
        self, squares: Size, square: float, marker: float, dictionary: str, chessboard: bool
    ) -> None:
        if not hasattr(cv2, "aruco"):
            raise InputError(
                f"a board needs OpenCV's aruco module; this {cv2.__version__} has none"
            )
        names = [name[5:] for name in dir(cv2.aruco) if name.startswith("DICT_")]
        if dictionary not in names:
            raise InputError(
                f"--dictionary: {dictionary} is unknown{suggestion(dictionary, names)}"
            )
        self._markers = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{dictionary}"))
        if marker >= square:
            raise InputError("--marker must be smaller than --square")
        if chessboard and min(squares) < 3:
            raise InputError("--squares: a ChArUco board needs at least 3x3; or give --aruco")
        if squares[0] * squares[1] // (2 if chessboard else 1) > len(self._markers.bytesList):
            raise InputError(f"--dictionary: {dictionary} has too few markers for this board")
        self._squares, self._square, self._chessboard = squares, square, chessboard
        self._side = marker / square
        # By marker id, in squares from the top left: its cell, and its (4, 2) corners.
        self._cells = [
            (x, y) for y, x in np.ndindex(squares[1], squares[0]) if not chessboard or (x + y) % 2
        ]
        inset = (1 - self._side) / 2 if chessboard else 0
        self._outlines = np.array(self._cells)[:, None] + inset + self._side * _UNIT_SQUARE

    def picture(self) -> Image:
        """To print, with a white margin."""
        black = np.indices(self._squares[::-1]).sum(0) % 2 == 0
        cells = np.where(black & self._chessboard, 0, 255).astype(np.uint8)
        picture = cells.repeat(_PRINT_PIXELS, 0).repeat(_PRINT_PIXELS, 1)
        draw = getattr(_aruco(), "generateImageMarker", None) or _aruco().drawMarker
        side = max(round(self._side * _PRINT_PIXELS), self._markers.markerSize + 2)
        for number, (x, y) in enumerate(np.round(self._outlines[:, 0] * _PRINT_PIXELS).astype(int)):
            picture[y : y + side, x : x + side] = draw(self._markers, number, side)
        return np.pad(picture, _PRINT_PIXELS // 2, constant_values=255)

    def find(self, image: Image) -> dict[tuple[float, float], Floats]:
        """The pixel of each corner seen, by its place on the print: x right, y up."""
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        seen = self._find_markers(grey)
        if self._chessboard:
            pairs = self._find_chessboard_corners(grey, seen)
        else:
            pairs = [pair for n in seen for pair in zip(self._outlines[n], seen[n], strict=True)]
        return {(float(x * self._square), float(-y * self._square)): at for (x, y), at in pairs}

    def _find_markers(self, grey: Image) -> dict[int, Floats]:
        aruco = _aruco()
        recent = hasattr(aruco, "ArucoDetector")
        options = aruco.DetectorParameters() if recent else aruco.DetectorParameters_create()
        if not self._chessboard:  # there the squares' corners would draw the markers' away
            options.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
        if recent:
            corners, ids, _ = aruco.ArucoDetector(self._markers, options).detectMarkers(grey)
        else:
            corners, ids, _ = aruco.detectMarkers(grey, self._markers, parameters=options)
        return {
            int(number): np.reshape(outline, (4, 2)).astype(float)
            for number, outline in zip(() if ids is None else np.ravel(ids), corners, strict=True)
            if number < len(self._cells)
        }

    def _find_chessboard_corners(
        self, grey: Image, seen: dict[int, Floats]
    ) -> list[tuple[Floats, Floats]]:
        """Place and pixel of each corner that lies between two of the markers seen."""
        found, tried = [], 0
        for pair in combinations(seen, 2):
            cells = np.array([self._cells[number] for number in pair])
            if (np.abs(cells[0] - cells[1]) != 1).any():
                continue
            tried += 1
            place, pixels = cells.max(0), np.vstack([seen[number] for number in pair])
            pixel = _corner_between(grey, self._outlines[list(pair)].reshape(8, 2) - place, pixels)
            if pixel is not None:
                found.append((place, pixel))
        return found if len(found) >= _LEAST_FITTING * tried else []


def _aruco() -> Any:
    """Untyped, as its functions were renamed in OpenCV 4.7."""
    return cv2.aruco


def _corner_between(grey: Image, places: Floats, pixels: Floats) -> "Floats | None":
    """The pixel of place (0, 0), given (8, 2) corners of two markers; None if they do not fit."""
    homography = cv2.findHomography(places, pixels)[0]
    if homography is None:
        return None
    fitted = cv2.perspectiveTransform(np.vstack([places, (0, 0)])[None], homography)[0]
    fitted, guess = fitted[:-1], fitted[-1]
    side = np.linalg.norm(pixels[:4] - np.roll(pixels[:4], 1, axis=0), axis=1).mean()
    inside = (guess >= 0).all() and (guess < grey.shape[::-1]).all()
    if not inside or np.linalg.norm(fitted - pixels, axis=1).max() > _MOST_MISFIT * side:
        return None
    # The window stops short of the markers, whose edges would pull at the corner.
    reach = int(np.clip(np.linalg.norm(pixels - guess, axis=1).min() - 2, 1, 10))
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 0.01
    start = guess.astype(np.float32).reshape(1, 1, 2)
    return np.ravel(cv2.cornerSubPix(grey, start, (reach, reach), (-1, -1), until)).astype(float)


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
