"""The files in which other tools keep a lens: ROS's calibrator, `topic echo`, OpenCV and Kalibr.

They differ in syntax and in the names of their keys. Each is first made a tree of text.
"""

import re
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.core.text import quoted
from camweave.site.intrinsics import Intrinsics, intrinsics_of, is_rectified
from camweave.site.yaml_file import parse_yaml, read_text

# In lower case, without spaces and underscores. OpenCV's users choose their own; these are common.
_NAMES = {
    "camera matrix": ("cameramatrix", "k", "mtx", "intrinsicmatrix", "intrinsics", "intrinsic"),
    "distortion coefficients": (
        *("distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff", "distcoefs"),
        *("distortion", "dist", "d"),
    ),
    "projection matrix": ("projectionmatrix", "projection", "p"),
    "width": ("imagewidth", "width"),
    "height": ("imageheight", "height"),
    "size": ("imagesize", "resolution", "cameraresolution", "size"),
}
_FIRST_KEY = re.compile(r"""\s*(\{|["']?[\w .-]+["']?\s*:(\s|$))""")
_TRUE = ("1", "true")


def read_camera_info(path: Path, topic: str | None = None) -> Intrinsics:
    """The lens of the camera whose pictures are on `topic`, which may say they are rectified."""
    try:
        return _lens(_choose_camera(_keys(_tree(path)), topic), is_rectified(topic))
    except (TypeError, OverflowError, RecursionError):
        raise InputError(f"{path}: is not a calibration file of ROS, OpenCV or Kalibr") from None
    except ValueError as cause:
        raise InputError(f"{path}: {cause}") from None


def _tree(path: Path) -> Any:
    """By what the file holds, as `topic echo` is as often saved to a .txt as to a .yaml."""
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _from_xml(text.lstrip())
    lines = text.splitlines()
    if any(line.strip().casefold() == "camera matrix" for line in lines):
        return _from_ini(lines)
    # Left out: what is not YAML before the first key, such as OpenCV's `%YAML:1.0` and the
    # notices of `topic echo`; and every message after the first.
    body = list(dropwhile(lambda line: not _FIRST_KEY.match(line), lines))
    first = takewhile(lambda line: line.rstrip() not in ("---", "..."), body)
    return parse_yaml(path, "\n" * (len(lines) - len(body)) + "\n".join(first)).content


def _from_xml(text: str) -> Any:
    if "<!DOCTYPE" in text:  # its entities could grow without limit
        raise TypeError
    try:
        return _from_element(ElementTree.fromstring(text))
    except ElementTree.ParseError as cause:
        raise ValueError(f"not valid XML: {cause}") from None


def _from_element(element: ElementTree.Element) -> Any:
    if len(element):
        return {child.tag: _from_element(child) for child in element}
    words = (element.text or "").replace('"', "").split()
    return words[0] if len(words) == 1 else words


def _from_ini(lines: list[str]) -> dict[str, list[str]]:
    """Each heading is a line of words, and its numbers are on the lines below."""
    sections: dict[str, list[str]] = {}
    numbers: list[str] = []
    for line in map(str.strip, lines):
        if line[:1].isalpha():
            numbers = []
            sections.setdefault(line.casefold(), numbers)  # of a stereo pair, the first
        elif not line.startswith(("#", ";", "[")):
            numbers += line.split()
    return sections


def _keys(tree: Any) -> dict[str, Any]:
    if not isinstance(tree, dict):
        raise TypeError
    return {re.sub("[ _]", "", key).casefold(): value for key, value in tree.items()}


def _choose_camera(keys: dict[str, Any], topic: str | None) -> dict[str, Any]:
    """Of Kalibr's chain, the only camera or the one on `topic`."""
    chain = [_keys(value) for key, value in keys.items() if re.fullmatch("cam[0-9]+", key)]
    if len(chain) < 2:
        return chain[0] if chain else keys
    topics = [str(camera.get("rostopic")) for camera in chain]
    for camera, its in zip(chain, topics, strict=True):
        if f"{(topic or '').strip('/')}/".startswith(f"{its.strip('/')}/"):  # also .../compressed
            return camera
    raise ValueError(
        "it holds several cameras; choose one by giving this camera its `topic:`, one of "
        + ", ".join(map(quoted, topics))
    )


def _lens(keys: dict[str, Any], rectified: bool) -> Intrinsics:
    if str(keys.get("cameramodel", "pinhole")).casefold() != "pinhole" and "intrinsics" in keys:
        raise ValueError("of Kalibr's models, only pinhole-radtan and pinhole-equi are supported")
    matrix, size = _numbers(keys, "camera matrix"), _size(keys)
    if rectified:
        projection = _numbers(keys, "projection matrix", [])
        if len(projection) != 12:
            raise ValueError("it does not describe the rectified pictures that the topic has")
        return intrinsics_of(size, np.reshape(projection, (3, 4))[:, :3])
    if len(matrix) == 4:  # Kalibr's
        fx, fy, cx, cy = matrix
        matrix = [fx, 0, cx, 0, fy, cy, 0, 0, 1]
    model = str(keys.get("distortionmodel") or "")
    if model.casefold() == "none":
        return intrinsics_of(size, matrix)
    if str(keys.get("fisheyemodel")).casefold() in _TRUE:  # from OpenCV's sample program
        model = "equidistant"
    return intrinsics_of(size, matrix, _numbers(keys, "distortion coefficients"), model)


def _size(keys: dict[str, Any]) -> Size | None:
    sides = _numbers(keys, "width", []) + _numbers(keys, "height", []) or _numbers(keys, "size", [])
    if not sides:
        return None
    if len(sides) != 2 or not np.isfinite(sides).all():
        raise ValueError("the picture's size must be one width and one height")
    roi = _keys(keys.get("roi") or {})
    region = _numbers(roi, "width", []) + _numbers(roi, "height", [])
    if any(region) and region != sides:
        raise ValueError("a region of interest is not supported")
    return int(sides[0]), int(sides[1])


def _numbers(keys: dict[str, Any], what: str, default: list[float] | None = None) -> list[float]:
    value = next((keys[name] for name in _NAMES[what] if name in keys), default)
    if value is None:
        raise ValueError(f"is not a calibration file of ROS, OpenCV or Kalibr: it has no {what}")
    return _flat(value, what)


def _flat(value: Any, what: str) -> list[float]:
    if isinstance(value, dict):  # rows, cols and data
        return _flat(_keys(value).get("data"), what)
    if isinstance(value, list):
        return [number for item in value for number in _flat(item, what)]
    try:
        return [float(value)]
    except ValueError:
        raise ValueError(f"the {what}: {quoted(value)} is not a number") from None
