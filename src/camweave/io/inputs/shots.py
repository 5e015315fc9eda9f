"""What every kind of footage offers."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from camweave.core.records import Image, Size


class Shot(NamedTuple):
    number: int  # from 1; a damaged frame leaves a gap
    time: float  # seconds from the start
    image: Callable[[], Image]  # a video's picture is converted only when this is called


class Span(NamedTuple):
    """When a recording was made, in seconds since 1970."""

    start: float
    end: float
    told_by: str  # "names" or "metadata"
    files: int


class Footage(Protocol):
    size: Size  # of the first picture
    count: int | None  # an estimate
    assumed_fps: float | None  # where the footage tells no times
    span: Span | None
    names: Sequence[str]  # of the image files, frame by frame

    def counted(self) -> int:
        """The exact count, which may take as long as reading the files."""

    def __iter__(self) -> Iterator[Shot]: ...
