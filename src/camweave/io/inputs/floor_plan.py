"""A floor plan in the format of ROS's map_server: a YAML file and the picture it names."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Ints
from camweave.site.yaml_file import read_yaml

_EXPECTED = "a map_server YAML file with `image` and `resolution`"


class _Description(BaseModel):
    """The YAML file. Other tools add keys of their own, which are ignored."""

    model_config = ConfigDict(allow_inf_nan=False)

    image: str
    resolution: float = Field(gt=0)
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    negate: bool = False
    occupied_thresh: float = Field(0.65, ge=0, le=1)
    free_thresh: float = Field(0.25, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A picture of the floor, and where it lies in the map."""

    image: Image  # BGR, to look at: top row first, walls dark
    occupancy: Ints  # (height, width) int8 as in nav_msgs/OccupancyGrid: bottom row first
    resolution: float  # metres a pixel
    origin: tuple[float, float, float]  # x, y and yaw of the picture's bottom left corner

    @cached_property
    def matrix(self) -> Floats:
        """The (2, 3) map from pixels, with (0, 0) the picture's top left corner, to the floor."""
        x, y, yaw = self.origin
        turn = self.resolution * np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        matrix: Floats = turn @ np.array([[1, 0, 0], [0, -1, len(self.image)]])
        matrix[:, 2] += x, y
        return matrix

    @property
    def corners(self) -> Floats:
        """The picture's (4, 2) corners on the floor."""
        height, width = self.image.shape[:2]
        return self.to_floor(np.array([[0.0, 0], [width, 0], [width, height], [0, height]]))

    def to_floor(self, pixels: Floats) -> Floats:
        points: Floats = pixels @ self.matrix[:, :2].T + self.matrix[:, 2]
        return points

    def to_pixels(self, points: Floats) -> Floats:
        pixels: Floats = (points - self.matrix[:, 2]) @ np.linalg.inv(self.matrix[:, :2]).T
        return pixels


def load_floor_plan(path: Path) -> FloorPlan:
    """Read the YAML file at `path` and its picture."""
    description = _describe(path)
    picture = _read_picture(path, path.parent / description.image)
    colours, opaque = picture[..., :3], picture[..., 3] == 255
    occupancy = _occupancy(colours.mean(2, dtype=np.float32), description)
    occupancy[~opaque] = -1
    image = 255 - colours if description.negate or description.mode == "raw" else colours.copy()
    image[picture[..., 3] == 0] = 255
    return FloorPlan(image, occupancy[::-1].copy(), description.resolution, description.origin)


def _describe(path: Path) -> _Description:
    if path.suffix.lower() in (".png", ".pgm", ".jpg", ".jpeg", ".bmp"):
        raise InputError(f"{path}: a picture alone has no scale; name {_EXPECTED}")
    document = read_yaml(path)
    if not isinstance(document.content, dict):
        raise InputError(f"{path}: the floor plan must be {_EXPECTED}")
    try:
        return _Description.model_validate(document.content)
    except ValidationError as error:
        fault = error.errors()[0]
        raise document.error(fault["loc"], fault["msg"].lower()) from None


def _read_picture(path: Path, picture_path: Path) -> Image:
    """As BGRA bytes, whatever its channels and depth."""
    try:
        picture = cv2.imdecode(np.fromfile(picture_path, np.uint8), cv2.IMREAD_UNCHANGED)
    except OSError as error:
        raise InputError(f"{path}: image: {picture_path}: {error.strerror}") from None
    except cv2.error:
        picture = None
    if picture is None or picture.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path}: image: {picture_path} is not a PNG, PGM, JPEG or BMP picture")
    if picture.dtype == np.uint16:
        picture = (picture // 256).astype(np.uint8)
    if picture.ndim == 2:
        return cv2.cvtColor(picture, cv2.COLOR_GRAY2BGRA)
    return picture if picture.shape[2] == 4 else cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA)


def _occupancy(grey: Floats, description: _Description) -> Ints:
    """0 for free, 100 for occupied and -1 for unknown, by map_server's three modes."""
    if description.mode == "raw":
        return np.where(grey <= 100, grey.round(), -1).astype(np.int8)
    chance = grey / 255 if description.negate else 1 - grey / 255
    free, occupied = description.free_thresh, description.occupied_thresh
    scaled = np.round(100 * (chance - free) / max(occupied - free, 1e-9))
    between = scaled if description.mode == "scale" else -1
    return np.select([chance > occupied, chance < free], [100, 0], between).astype(np.int8)
