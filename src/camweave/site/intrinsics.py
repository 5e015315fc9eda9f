"""A camera's intrinsics, from a calibration file or a CameraInfo message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from camweave.core import limits
from camweave.core.encoding import read_lines
from camweave.core.errors import InputError
from camweave.core.records import Floats, Size
from camweave.site.lens import Fisheye, Lens
from camweave.site.settings.calibration import DistortionModel, distortion_model
from camweave.site.yaml_file import read_yaml


@dataclass(frozen=True, eq=False)
class Intrinsics:
    size: Size
    matrix: Floats  # (3, 3)
    distortion: tuple[float, ...]
    model: DistortionModel | None = None  # None where the source names none

    def keys(self, size: Size) -> dict[str, Any]:
        """The site file's keys for the lens, for pictures of `size`."""
        keys = {"K": self.lens(size).matrix.tolist(), "dist": self.distortion}
        return keys | ({"distortion_model": self.model} if self.model else {})

    def lens(self, size: Size) -> Lens:
        scale = np.array([[size[0] / self.size[0]], [size[1] / self.size[1]], [1]])
        kind = Fisheye if self.model == "equidistant" else Lens
        return kind(scale * self.matrix, np.array(self.distortion))


def read_camera_info(path: Path, rectified: bool = False) -> Intrinsics:
    """Read what ROS's calibrator writes, YAML or INI (`ost.txt`), or Kalibr's camera chain."""
    try:
        if path.suffix.lower() in (".ini", ".txt"):
            return _from_ini(path, rectified)
        content = read_yaml(path).content
        return (_from_kalibr if "cam0" in content else _from_yaml)(content, rectified)
    except KeyError as key:
        raise InputError(f"{path}: is not a ROS calibration file: it has no {key}") from None
    except (TypeError, OverflowError):
        raise InputError(f"{path}: is not a ROS calibration file") from None
    except ValueError as cause:
        raise InputError(f"{path}: {cause}") from None


def from_camera_info(message: Any, rectified: bool = False) -> Intrinsics:
    """Read a CameraInfo from rclpy or rosbags. Raise ValueError if it is of no use."""
    size = message.width, message.height
    if (message.roi.width or size[0], message.roi.height or size[1]) != size:
        raise ValueError("a region of interest is not supported")
    if rectified:
        return _intrinsics(size, np.reshape(message.p, (3, 4))[:, :3].ravel())
    return _intrinsics(size, message.k, message.d, message.distortion_model)


def is_rectified(topic: str | None) -> bool:
    """Whether a topic's name says that its pictures have had their distortion removed."""
    return bool(re.search(r"(^|[/_])rect(ified)?($|[/_])", topic or ""))


def _from_yaml(content: Any, rectified: bool) -> Intrinsics:
    size = int(content["image_width"]), int(content["image_height"])
    if rectified:
        return _intrinsics(size, np.reshape(content["projection_matrix"]["data"], (3, 4))[:, :3])
    model = str(content.get("distortion_model") or "")
    distortion = content["distortion_coefficients"]["data"]
    return _intrinsics(size, content["camera_matrix"]["data"], distortion, model)


def _from_kalibr(content: Any, rectified: bool) -> Intrinsics:
    camera = content["cam0"]
    if "cam1" in content:
        raise ValueError("it holds several cameras; give each a file of its own, as cam0")
    if rectified:
        raise ValueError("it does not describe the rectified pictures that the topic has")
    if str(camera["camera_model"]).casefold() != "pinhole":
        raise ValueError("of Kalibr's models, only pinhole-radtan and pinhole-equi are supported")
    (width, height), (fx, fy, cx, cy) = camera["resolution"], camera["intrinsics"]
    lens = camera["distortion_coeffs"], str(camera["distortion_model"])
    return _intrinsics((int(width), int(height)), [fx, 0, cx, 0, fy, cy, 0, 0, 1], *lens)


def _from_ini(path: Path, rectified: bool) -> Intrinsics:
    """Each heading is a line of words, and its numbers are on the lines below."""
    sections: dict[str, list[str]] = {}
    numbers: list[str] = []
    for line in map(str.strip, read_lines(path)):
        if line[:1].isalpha():
            numbers = []
            sections.setdefault(line.casefold(), numbers)  # of a stereo pair, the first
        elif not line.startswith(("#", ";", "[")):
            numbers += line.split()
    size = int("".join(sections["width"]) or 0), int("".join(sections["height"]) or 0)
    if rectified:
        return _intrinsics(size, np.reshape(sections["projection"], (3, 4))[:, :3])
    return _intrinsics(size, sections["camera matrix"], sections["distortion"])


def _intrinsics(
    size: Size, values: Any, distortion: Sequence[Any] = (), model: str = ""
) -> Intrinsics:
    matrix = np.array(values, float).ravel()
    coefficients = tuple(float(value) for value in distortion)
    if len(matrix) != 9:
        raise ValueError(f"the camera matrix has {len(matrix)} numbers, not 9")
    if not (np.isfinite([*matrix, *coefficients]).all() and min(matrix[[0, 4]]) > 0):
        raise ValueError("the camera has not been calibrated: it has no focal length")
    named = distortion_model(model) if model else None
    limits.check_picture_size(size)
    return Intrinsics(size, matrix.reshape(3, 3), coefficients, named)
