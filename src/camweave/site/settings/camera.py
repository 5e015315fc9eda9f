"""The keys of one camera."""

from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator, model_validator

from camweave.core import limits
from camweave.core.text import quoted
from camweave.site.settings.base import Settings, setting
from camweave.site.settings.calibration import Calibration
from camweave.site.settings.zones import Line, Zone
from camweave.site.times import is_date, to_seconds

Source = str | int | tuple[str, ...] | None


class Camera(Settings):
    """One entry under `cameras:`."""

    topic: str | None = setting(None, "Raw or compressed images. Default `/<name>/image_raw`.")
    source: Source = setting(
        None, "A video; a folder, pattern or list of videos or images; a device number; a URL."
    )
    fps: float | None = setting(None, "Overrides the file's own stamps.", "Hz", ge=0.001, le=1000)
    times: Path | None = setting(None, "A file with one time for each frame.", "s")
    start: float | None = setting(
        None, "When the files begin: seconds, `h:mm:ss` or an ISO date.", "s", ge=-1e10, le=1e10
    )
    clock_offset: float = setting(0.0, "Added to this camera's times.", "s", ge=-1e10, le=1e10)
    decoder_threads: int | None = setting(
        None, "For video. Each one more delays a stream by a frame.", ge=1, le=16
    )
    crop: tuple[int, int, int, int] | None = setting(
        None, "Left, top, width, height to look at.", "px"
    )
    ignore: tuple[Zone, ...] = setting(
        (), "Polygons in the picture. A box that lies mostly within them is nobody.", "px"
    )
    zones: dict[str, Zone] = setting({}, "Polygons in the picture to count people in.", "px")
    lines: dict[str, Line] = setting({}, "Pairs of pixels to count crossings between.", "px")
    anchor: Literal["feet", "centre", "head"] = setting(
        "feet", "The point of a box that this camera's `zones` and `lines` count."
    )
    detections: Path | None = setting(
        None, "Boxes as a table, an `.npy` array, COCO JSON or a folder of YOLO labels."
    )
    detections_columns: tuple[str, ...] = setting(
        (), "Names that table's columns, as a header would."
    )
    detections_classes: tuple[str, ...] = setting((), "The classes in it that are people.")
    detections_size: tuple[int, int] | None = setting(
        None, "The size of the pictures that those boxes were found in.", "px"
    )
    detections_topic: str | None = setting(None, "Boxes as `vision_msgs/Detection2DArray`.")
    image_size: tuple[int, int] | None = setting(
        None, "The size that the calibration, `crop`, `ignore`, `zones` and `lines` are for.", "px"
    )
    host: str | None = setting(None, "The machine that runs this camera's nodes.")
    place: str | None = setting(
        None, "Names the place, where walls part views that overlap on plan."
    )
    calibration: Calibration | None = setting(None, "Gives floor positions, and finds overlaps.")

    @model_validator(mode="before")
    @classmethod
    def _date_is_a_start(cls, keys: Any) -> Any:
        """A date as `clock_offset` can only mean when the files begin."""
        if (
            isinstance(keys, dict)
            and "start" not in keys
            and is_date(str(keys.get("clock_offset")))
        ):
            return keys | {"start": keys["clock_offset"], "clock_offset": 0.0}
        return keys

    @field_validator("start", mode="before")
    @classmethod
    def _seconds(cls, value: Any) -> Any:
        if value is None or isinstance(value, int | float):
            return value
        with suppress(ValueError):
            return float(str(value))
        try:
            return to_seconds(str(value).strip())
        except ValueError as cause:
            raise ValueError(f"{quoted(str(value))} {cause}") from None

    @field_validator("source", mode="before")
    @classmethod
    def _list_of_files(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        if not value or not all(isinstance(v, str) and v and "://" not in v for v in value):
            raise ValueError("a list must name files, folders or patterns")
        return value

    @field_validator("detections_columns", "detections_classes", mode="before")
    @classmethod
    def _words(cls, value: Any) -> Any:
        """Also take them without the brackets."""
        words = str(value).split(",") if isinstance(value, str | int) else value
        return [str(word).strip() for word in words] if isinstance(words, list | tuple) else words

    @field_validator("image_size", "detections_size")
    @classmethod
    def _sane_size(cls, size: tuple[int, int] | None) -> tuple[int, int] | None:
        if size:
            limits.check_picture_size(size)
        return size

    @field_validator("ignore", mode="before")
    @classmethod
    def _polygons(cls, value: Any) -> Any:
        """Also take one polygon on its own, as `area:` is written."""
        match value:
            case [[str() | int() | float(), _], *_]:
                return [value]
            case [str() | int() | float(), *_] | [[str() | int() | float(), *_], *_]:
                raise ValueError("give each polygon by its corners, as [[u, v], [u, v], [u, v]]")
        return value

    @model_validator(mode="after")
    def _crop_in_picture(self) -> "Camera":
        if self.crop:
            left, top, width, height = self.crop
            if min(left, top) < 0 or min(width, height) < 1 or max(self.crop) > limits.PICTURE_SIDE:
                raise ValueError("crop must be left, top, width and height, within the picture")
            if self.image_size and (left >= self.image_size[0] or top >= self.image_size[1]):
                raise ValueError("crop lies outside image_size")
        return self
