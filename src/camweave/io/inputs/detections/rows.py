"""Boxes as a file has them, and the frames that they belong to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from camweave.core.records import Floats
from camweave.core.text import quoted
from camweave.site.paths import is_image


@dataclass(frozen=True)
class Rows:
    frames: Floats  # (n,)
    boxes: Floats  # (n, 4) left, top, width and height, in pixels or as fractions
    scores: Floats  # (n,)
    features: Floats  # (n, d); they stay on disk if they are in an array
    labels: Sequence[str] = ()  # each row's class, if the file has classes
    unnamed: "Floats | None" = None  # (n, 6 or 7) the first columns, if nothing names them
    vague: bool = False  # the header calls the left and top only `x` and `y`


class FrameNames:
    """Finds the frame that a name stands for: the camera's image of that name, or its number."""

    def __init__(self, images: Sequence[str]) -> None:
        self._images = images
        self._found: set[bool] = set()

    def among_images(self, name: str) -> int | None:
        return self._numbers.get(_stem(name))

    def number(self, name: str) -> int:
        """Raises ValueError if the name tells none."""
        number = self.among_images(name)
        self._found.add(bool(number))
        if len(self._found) > 1:
            raise ValueError(
                f"{quoted(name)} is {'' if number else 'not '}one of the camera's images, "
                "unlike the names before it"
            )
        if number:
            return number
        if digits := re.findall("[0-9]{1,18}", _stem(name)):
            return int(digits[-1])
        raise ValueError(f"{quoted(name)} is not one of the camera's images, and has no number")

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {_stem(name): number for number, name in enumerate(self._images, 1)}


def _stem(name: str) -> str:
    file = PurePosixPath(name.replace("\\", "/")).name
    stem = file.rpartition(".")[0] if is_image(Path(file)) else file
    return stem.lstrip("0") or stem[:1]  # COCO's id for 000042.jpg is 42
