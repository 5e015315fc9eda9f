"""video.mp4: every camera's annotated picture beside the floor view."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from camweave.core.records import Frame, Image, Size
from camweave.io.atomic import replacing
from camweave.site.layout import lay_out
from camweave.site.site import Site
from camweave.tools.report.draw import draw_boxes, draw_caption, draw_shapes
from camweave.tools.report.floor_picture import FloorPicture
from camweave.tools.report.floor_view import FloorView
from camweave.tools.report.second_pass import ResultIndex

_GRID_LIMIT = np.array([1088, 816])
_FLOOR_WIDTH = 832
_BLANK = 32
_TRAIL_SECONDS = 4.0
_HELD_SECONDS = 0.6  # how long someone stays on the floor view after their last position
_LONGEST_PAUSE_SECONDS = 2.0  # a longer gap in the recording is skipped
_FRAMES_FOR_RATE = 8
# What browsers play, with each encoder's quick setting. Not every build of FFmpeg has x264.
_ENCODERS = {
    "libx264": {"preset": "veryfast", "crf": "20"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "crf": "28", "b": "0"},
}
# Untagged, a browser would take a large picture for BT.709, and shift the people's colours.
_COLOURS = {"colorspace": "smpte170m", "color_range": "tv"}


def write_video(site: Site, out: Path, frames: Iterable[Frame]) -> None:
    """Draw the results in `out` on the recording's frames, which come in time order."""
    fps, frames = _with_rate(frames, len(site.settings.cameras))
    path = out / "video.mp4"
    with closing(ResultIndex(out)) as results, replacing(path) as draft:
        sheet = Sheet(site, results)
        _encode(draft, map(sheet.picture, _ticks(frames, fps, sheet)), sheet.size, fps)


class Sheet:
    """The latest picture of every camera in a grid, and the floor if any camera is calibrated."""

    def __init__(self, site: Site, results: ResultIndex) -> None:
        self._results = results
        across = math.ceil(math.sqrt(len(site.views)))
        grid = np.array([across, math.ceil(len(site.views) / across)])
        largest = np.max([view.region[2:] for view in site.views.values()], axis=0)
        tile = largest * min(1, *(_GRID_LIMIT / grid / largest))
        self._tile = np.maximum(np.round(tile / 2), 1).astype(int) * 2  # the codec needs even sides
        self._corners = {
            name: self._tile * divmod(number, across)[::-1]
            for number, name in enumerate(site.views)
        }
        self._site, self._floor = site, None
        self._grid_width, height = (grid * self._tile).tolist()
        width = self._grid_width
        if stations := {name: each for name, each in lay_out(site).items() if not each.schematic}:
            view = FloorView(site, stations, results.walked(), (_FLOOR_WIDTH, height))
            self._floor = FloorPicture(view)
            width += view.size[0] + view.size[0] % 2
        self.size = width, height
        self._image = np.full((height, width, 3), _BLANK, np.uint8)
        if self._floor:
            self._image[:, self._grid_width :] = self._floor.paper

    def show(self, frame: Frame) -> None:
        view = self._site.view(frame.camera, frame.size)
        left, top, width, height = view.region
        scale = min(self._tile / (width, height))
        size = max(round(scale * width), 1), max(round(scale * height), 1)
        whole = frame.image
        if view.zones or view.lines:
            whole = _blank(frame.size) if whole is None else whole.copy()
            draw_shapes(whole, view)
        if whole is None:
            image = _blank(size)
        else:
            seen = whole[top : top + height, left : left + width]
            image = cv2.resize(seen, size, interpolation=cv2.INTER_AREA)
        people, boxes = self._results.boxes(frame)
        image = draw_boxes(image, scale * (boxes - (left, top, 0, 0)), people)
        draw_caption(image, frame.camera)
        column, row = self._corners[frame.camera]
        _paste(image, self._image[row : row + self._tile[1], column : column + self._tile[0]])

    def picture(self, time: float) -> Image:
        if self._floor:
            trails = self._results.trails(time - _TRAIL_SECONDS, time)
            present = {p: t[:, 1:] for p, t in trails.items() if time - t[-1, 0] < _HELD_SECONDS}
            _paste(self._floor.draw(present), self._image[:, self._grid_width :])
        return self._image


def _encode(path: Path, pictures: Iterable[Image], size: Size, fps: float) -> None:
    import av  # FFmpeg is large

    encoder = next(name for name in _ENCODERS if name in av.codecs_available)
    # With the index in front, it plays while it is still being fetched.
    with av.open(str(path.absolute()), "w", "mp4", {"movflags": "faststart"}) as video:
        rate = Fraction(round(100 * fps), 100)
        stream: Any = video.add_stream(encoder, rate, _ENCODERS[encoder] | _COLOURS)
        stream.codec_context.width, stream.codec_context.height = size
        stream.codec_context.pix_fmt = "yuv420p"
        video.start_encoding()
        for picture in pictures:
            planes: Image = cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420)
            video.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        video.mux(stream.encode(None))


def _blank(size: Size) -> Image:
    return np.full((*size[::-1], 3), 2 * _BLANK, np.uint8)


def _paste(image: Image, window: Image) -> None:
    """Into the middle of a window that is no smaller."""
    (top, left), (height, width) = np.subtract(window.shape, image.shape)[:2] // 2, image.shape[:2]
    window[top : top + height, left : left + width] = image


def _with_rate(frames: Iterable[Frame], cameras: int) -> tuple[float, Iterator[Frame]]:
    """The fastest camera's rate, judged from the first few frames; and all the frames."""
    rest = iter(frames)
    first = list(itertools.islice(rest, _FRAMES_FOR_RATE * min(cameras, 16)))
    times = ([f.time for f in first if f.camera == name] for name in {f.camera for f in first})
    period = min((np.median(np.diff(own)) for own in times if len(own) > 1), default=0.1)
    return round(1 / float(np.clip(period, 1 / 30, 1)), 2), itertools.chain(first, rest)


def _ticks(frames: Iterable[Frame], fps: float, sheet: Sheet) -> Iterator[float]:
    """Show the frames on the sheet, stopping at each of the video's instants to give its time."""
    tick = latest = math.nan
    for frame in frames:
        if not abs(frame.time - tick) < _LONGEST_PAUSE_SECONDS:
            if not math.isnan(latest):
                yield latest
            tick = frame.time
        while frame.time > tick + 0.5 / fps:
            yield latest
            tick += 1 / fps
        sheet.show(frame)
        latest = frame.time
    if not math.isnan(latest):
        yield latest
