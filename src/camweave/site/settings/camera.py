"""The keys of one camera."""

from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator, model_validator

from camweave.core import limits
from camweave.site.settings.base import Settings, setting
from camweave.site.settings.calibration import Calibration
from camweave.site.settings.zones import Line, Zone


class Camera(Settings):
    """One entry under `cameras:`."""

    topic: str | None = setting(None, "Raw or compressed images. Default `/<name>/image_raw`.")
    source: str | int | None = setting(None, "A video, image folder, device number or stream URL.")
    fps: float | None = setting(None, "Overrides the file's rate.", "Hz", ge=0.001, le=1000)
    times: Path | None = setting(None, "A file with one time for each frame.", "s")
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
    detections: Path | None = setting(None, "Boxes in MOTChallenge rows, as text or `.npy`.")
    detections_topic: str | None = setting(None, "Boxes as `vision_msgs/Detection2DArray`.")
    image_size: tuple[int, int] | None = setting(
        None, "The size that the calibration, `crop`, `ignore`, `zones` and `lines` are for.", "px"
    )
    host: str | None = setting(None, "The machine that runs this camera's nodes.")
    place: str | None = setting(
        None, "Names the place, where walls part views that overlap on plan."
    )
    calibration: Calibration | None = setting(None, "Gives floor positions, and finds overlaps.")

    @field_validator("image_size")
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
