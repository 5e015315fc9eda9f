"""A site that is being calibrated: reading it with poses missing, and writing them in."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.core.text import quoted, suggestion
from camweave.io.atomic import replacing
from camweave.io.inputs.bags.reader import Bag, deserialize
from camweave.io.inputs.bags.site import find_cameras
from camweave.io.inputs.sites import load_site
from camweave.site.calibration import calibrated_size
from camweave.site.complete import with_cameras
from camweave.site.intrinsics import Intrinsics, from_camera_info, is_rectified
from camweave.site.lens import Lens
from camweave.site.paths import is_bag, is_video
from camweave.site.settings.calibration import LENS_KEYS, Calibration
from camweave.site.settings.camera import Camera
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site
from camweave.site.validation import match_keys
from camweave.site.write import write_site
from camweave.site.yaml_file import read_yaml
from camweave.tools.calibrate.editing import set_camera_keys
from camweave.tools.calibrate.solution import Solution, centred_matrix

_log = logging.getLogger(__name__)

# Lets the loader check and complete a lens that has no pose yet.
_STAND_IN_POSE = {"R": [[1, 0, 0], [0, -1, 0], [0, 0, -1]], "t": [0, 0, 3]}


class Draft:
    """`site` has calibrations only where they are whole; a lens alone is kept aside."""

    def __init__(self, path: Path, bag: Path | None) -> None:
        path = path / "site.yaml" if (path / "site.yaml").is_file() else path
        self.in_place = path.is_file() and not is_bag(path) and not is_video(path)
        self.bag = bag or (path if is_bag(path) else None)
        self._written = _written_cameras(path) if self.in_place else {}
        self._backed_up = False
        posed = {
            name: entry | {"calibration": entry["calibration"] | _STAND_IN_POSE}
            for name, entry in self._written.items()
            if _lacks_pose(entry)
        }
        self._loaded = load_site(path, {"cameras": self._written | posed} if posed else None)
        unposed = {
            name: self._loaded.settings.cameras[name].model_copy(update={"calibration": None})
            for name in posed
        }
        self.site = with_cameras(self._loaded, unposed)
        self._bag_lenses = _lenses_in(Bag(self.bag), self.site) if self.bag else {}

    def choose(self, names: Sequence[str]) -> list[str]:
        """The cameras to calibrate: those named, else those with no calibration, else all."""
        cameras = self.site.settings.cameras
        for name in names:
            if name not in cameras:
                cause = f"there is no camera {quoted(name)}{suggestion(name, cameras)}"
                raise InputError(f"{self.site.path}: {cause}")
        return (
            [*names] or [n for n, entry in cameras.items() if not entry.calibration] or [*cameras]
        )

    def lens(self, camera: str, size: Size) -> Lens | None:
        """What is known of a camera's lens, for pictures of `size`."""
        entry = self._loaded.settings.cameras[camera]
        known = self._bag_lenses.get(camera)
        if (given := entry.calibration) and given.K:
            at = calibrated_size(entry, size)
            known = Intrinsics(at, np.array(given.K), given.dist, given.distortion_model)
        return known.lens(size) if known else None

    def save(self, solutions: Mapping[str, Solution], folder: Path | None) -> Path:
        """Write into the site file, or with `folder` a whole new one. Return the file's path."""
        changes = {name: self._keys(name, solution) for name, solution in solutions.items()}
        if self.in_place and not folder:
            try:
                return self._edit(changes)
            except ValueError as cause:
                _log.warning("%s is left as it is: %s", self.site.path, cause)
        cameras = {
            name: Camera.model_validate(self.site.settings.cameras[name].model_dump() | keys)
            for name, keys in changes.items()
        }
        return write_site(with_cameras(self.site, cameras), folder or self.site.path.parent)

    def _keys(self, camera: str, solution: Solution) -> dict[str, Any]:
        """A camera's new keys, in the pixels that its `crop` and `image_size` are in."""
        entry = self._loaded.settings.cameras[camera]
        size = calibrated_size(entry, solution.size)
        scale = np.array([size[0] / solution.size[0], size[1] / solution.size[1], 1, 1])
        calibration: dict[str, Any] = {}
        if lens := self.lens(camera, size):
            calibration = lens.keys()
        elif solution.focal:
            matrix = scale[:3, None] * centred_matrix(solution.focal, solution.size)
            calibration = {"K": matrix.round(2).tolist()}
        if solution.pose is not None:
            pose = solution.pose.round(7)
            calibration |= {"R": pose[:, :3].tolist(), "t": pose[:, 3].round(4).tolist()}
        elif solution.points is not None:
            calibration["points"] = (scale * solution.points).round(3).tolist()
        keys: dict[str, Any] = {} if entry.image_size else {"image_size": list(size)}
        if solution.clock_shift:
            keys["clock_offset"] = round(entry.clock_offset + solution.clock_shift, 3)
        return keys | {"calibration": calibration}

    def _edit(self, changes: Mapping[str, dict[str, Any]]) -> Path:
        path = self.site.path.resolve()
        try:
            text = path.read_bytes().decode()
            for camera, keys in changes.items():
                text = set_camera_keys(text, camera, self._keeping_lens_file(camera, keys))
            with replacing(path) as new:
                new.touch(0o600)  # the file may hold a stream's password
                new.write_bytes(text.encode())
                shutil.copymode(path, new)
                _check_edit(self._written, new, changes)
                if not self._backed_up:
                    shutil.copy2(path, path.with_name(f"{path.name}.bak"))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}; try --out") from None
        self._written, self._backed_up = _written_cameras(path), True
        return self.site.path

    def _keeping_lens_file(self, camera: str, keys: dict[str, Any]) -> dict[str, Any]:
        written = self._written[camera].get("calibration", {})
        if not written.get("camera_info"):
            return keys
        lens = {key: value for key, value in written.items() if key in LENS_KEYS}
        pose = {key: value for key, value in keys["calibration"].items() if key not in LENS_KEYS}
        return keys | {"calibration": lens | pose}


def _written_cameras(path: Path) -> dict[str, Any]:
    """The cameras as the file has them, unchecked."""
    document = read_yaml(path)
    content = match_keys(document, document.content, SiteSettings)
    cameras = content.get("cameras") if isinstance(content, dict) else None
    return cameras if isinstance(cameras, dict) else {}


def _lacks_pose(entry: Any) -> bool:
    keys = entry.get("calibration") if isinstance(entry, dict) else None
    return isinstance(keys, dict) and bool(keys) and keys.keys() <= LENS_KEYS


def _check_edit(before: dict[str, Any], path: Path, changes: Mapping[str, dict[str, Any]]) -> None:
    """Anchors and aliases can make an edit of one camera reach another."""
    try:
        after = _written_cameras(path)
        for camera in changes:
            Calibration.model_validate(after[camera]["calibration"])
    except (InputError, KeyError) as error:
        raise ValueError("its layout cannot be edited") from error
    for camera, entry in before.items():
        keys = (entry.keys() | after[camera].keys()) - changes.get(camera, {}).keys()
        if any(entry.get(key) != after[camera].get(key) for key in keys):
            raise ValueError(f"{camera} shares its keys with another camera")


def _lenses_in(bag: Bag, site: Site) -> dict[str, Intrinsics]:
    lenses = {}
    for camera, topics in find_cameras(site, bag).items():
        messages = bag.messages([topics.info]) if topics.info else ()
        if info := next(filter(None, map(deserialize, messages)), None):
            with suppress(ValueError):  # opening the bag says why
                lenses[camera] = from_camera_info(info, is_rectified(topics.images))
    return lenses
