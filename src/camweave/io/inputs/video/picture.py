"""A decoded picture, which becomes BGR only if it is wanted."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import av
import av.filter
import numpy as np

from camweave.core.records import Image, Size

_MOST_FORMS = 16
_UNSPECIFIED = 2
_YUV_MATRICES = (1, 4, 5, 6, 7, 9)  # those of ITU-T H.273 that FFmpeg converts


class _Graphs(threading.local):
    """Each thread's filter graphs, by the form of picture that they take.

    A graph reuses its buffers. Fresh memory for each picture would cost more than converting it.
    """

    def __init__(self) -> None:
        self.of = lru_cache(_MOST_FORMS)(_graph_for)


@dataclass(frozen=True)
class Picture:
    """Calling it gives upright BGR."""

    frame: av.VideoFrame

    @property
    def size(self) -> Size:
        width, height = self.frame.width, self.frame.height
        return (height, width) if self._turns % 2 else (width, height)

    def __call__(self) -> Image:
        image, turns = _to_bgr(self.frame), self._turns
        return np.ascontiguousarray(np.rot90(image, turns) if turns else image)

    @property
    def _turns(self) -> int:
        return round(self.frame.rotation / 90)


def _to_bgr(frame: av.VideoFrame) -> Image:
    # Cameras write reserved values here, for which FFmpeg would refuse the picture.
    frame.color_trc = frame.color_primaries = _UNSPECIFIED
    if frame.colorspace not in _YUV_MATRICES:
        frame.colorspace = _UNSPECIFIED
    graph = _GRAPHS.of(
        f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}:time_base=1"
        f":colorspace={frame.colorspace}:range={frame.color_range}"
    )
    graph.push(frame)
    image: Image = graph.pull().to_ndarray()
    return image


def _graph_for(form: str) -> Any:
    graph: Any = av.filter.Graph()
    with suppress(AttributeError):  # an older PyAV keeps idle threads
        graph.threads = 1
    steps = ("buffer", form), ("scale", "flags=bicubic:threads=1"), ("format", "bgr24")
    graph.link_nodes(*(graph.add(*step) for step in steps), graph.add("buffersink")).configure()
    return graph


_GRAPHS = _Graphs()
