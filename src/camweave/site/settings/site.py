"""The site file's keys."""

from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationInfo, field_validator, model_validator

from camweave.core import limits
from camweave.core.text import quoted
from camweave.site.settings.appearance import AppearanceSettings
from camweave.site.settings.base import Settings, setting
from camweave.site.settings.detect import DetectSettings
from camweave.site.settings.fuse import FuseSettings
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.site.settings.track import TrackSettings
from camweave.site.settings.unmix import UnmixSettings
from camweave.site.settings.zones import Line, Zone

Row3 = tuple[float, float, float]
Row4 = tuple[float, float, float, float]
Tracker = Literal["online", "mcmc", "unmix"]
Learning = Literal["gossip", "central", "none"]
DETECTORS = ("auto", "foreground", "hog")
EMBEDDERS = ("colour", "bands")
DistortionModel = Literal["plumb_bob", "equidistant"]
LENS_KEYS = {"K", "dist", "distortion_model", "camera_info"}

# What ROS, its older calibrators, Kalibr and librealsense call them.
_DISTORTION_MODELS: dict[str, DistortionModel] = {
    "plumb_bob": "plumb_bob",
    "rational_polynomial": "plumb_bob",
    "radtan": "plumb_bob",
    "equidistant": "equidistant",
    "fisheye": "equidistant",
    "equi": "equidistant",
    "kannala_brandt4": "equidistant",
}
_MATRIX_COLUMNS = {"K": 3, "R": 3, "homography": 3, "projection": 4}
_FORMS = [
    {"projection"},
    {"homography"},
    {"points"},
    *(
        lens | model | pose
        for pose in ({"R", "t"}, {"points"})
        for lens in ({"K"}, {"K", "dist"}, {"camera_info"})
        for model in (set(), {"distortion_model"})
    ),
]


def distortion_model(name: str) -> DistortionModel:
    """Our name for a model. Raises ValueError if it is not supported."""
    if model := _DISTORTION_MODELS.get(name.strip().casefold()):
        return model
    raise ValueError(
        f"the distortion model {quoted(name)} is not plumb_bob, rational_polynomial or "
        "equidistant; use the rectified pictures"
    )


class Calibration(Settings):
    """One of four forms: `K`, `R` and `t`; `projection`; `homography`; `points`."""

    K: tuple[Row3, Row3, Row3] | None = setting(None, "Camera matrix.", "px")
    dist: tuple[float, ...] = setting((), "OpenCV's distortion coefficients.")
    distortion_model: DistortionModel | None = setting(
        None, "`equidistant` is a fisheye, whose `dist` is k1 to k4. Default: a pinhole."
    )
    R: tuple[Row3, Row3, Row3] | None = setting(None, "Rotation: x_cam = R x_map + t.")
    t: Row3 | None = setting(None, "Translation: x_cam = R x_map + t.", "m")
    projection: tuple[Row4, Row4, Row4] | None = setting(None, "From the map to pixels.")
    homography: tuple[Row3, Row3, Row3] | None = setting(None, "From pixels to the floor.")
    points: tuple[Row4, ...] | None = setting(
        None, "Four or more of `[u, v, x, y]`.", "px, m", min_length=4
    )
    camera_info: Path | None = setting(None, "A ROS calibration file, in place of `K` and `dist`.")

    @field_validator(*_MATRIX_COLUMNS, mode="before")
    @classmethod
    def _in_rows(cls, value: Any, info: ValidationInfo) -> Any:
        """Also take a matrix as one flat list, as ROS prints it."""
        columns = _MATRIX_COLUMNS[str(info.field_name)]
        if isinstance(value, list) and len(value) == 3 * columns:
            return [value[row * columns : (row + 1) * columns] for row in range(3)]
        return value

    @field_validator("t", "dist", mode="before")
    @classmethod
    def _flat(cls, value: Any) -> Any:
        """Also take a vector as a matrix of one row or column, as OpenCV returns it."""
        if isinstance(value, list) and all(isinstance(row, list) for row in value):
            return [number for row in value for number in row]
        return value

    @field_validator("distortion_model", mode="before")
    @classmethod
    def _known_model(cls, value: Any) -> Any:
        return distortion_model(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_form(self) -> "Calibration":
        if (given := {key for key, value in self if value}) not in _FORMS:
            if given <= LENS_KEYS and given & {"K", "camera_info"}:
                raise ValueError("has a lens but no pose (R and t); `camweave calibrate` finds one")
            raise ValueError(
                f"has {', '.join(sorted(given)) or 'no keys'}; give one of: K, R and t; "
                "projection; homography; points. K and dist, or camera_info, go with R or points"
            )
        if self.distortion_model == "equidistant" and any(self.dist[4:]):
            raise ValueError("dist: an equidistant lens has 4 coefficients; are these a pinhole's?")
        if any(self.dist[8:]):
            raise ValueError("dist: only OpenCV's first 8 coefficients are supported")
        return self


class Camera(Settings):
    """One entry under `cameras:`."""

    topic: str | None = setting(None, "Raw or compressed images. Default `/<name>/image_raw`.")
    source: str | int | None = setting(None, "A video, image folder, device number or stream URL.")
    fps: float | None = setting(None, "Overrides the file's rate.", "Hz", ge=0.001, le=1000)
    times: Path | None = setting(None, "A file with one time for each frame.", "s")
    clock_offset: float = setting(0.0, "Added to this camera's times.", "s", ge=-1e10, le=1e10)
    crop: tuple[int, int, int, int] | None = setting(
        None, "Left, top, width, height to look at.", "px"
    )
    ignore: tuple[Zone, ...] = setting(
        (), "Polygons in the picture. A box that lies mostly within them is nobody.", "px"
    )
    detections: Path | None = setting(None, "Boxes in MOTChallenge rows, as text or `.npy`.")
    detections_topic: str | None = setting(None, "Boxes as `vision_msgs/Detection2DArray`.")
    image_size: tuple[int, int] | None = setting(
        None, "The size that the calibration is for.", "px"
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


class Link(Settings):
    """One entry under `links:`: a way between two views, in both directions."""

    between: tuple[str, str] = setting(..., "Two cameras, or one camera twice.")
    seconds: float = setting(
        ..., "From leaving one view to entering the other; negative where they overlap.", "s"
    )
    spread: float | None = setting(None, "One standard deviation of that time.", "s", gt=0)


class SiteSettings(Settings):
    """The top level of the site file."""

    cameras: dict[str, Camera] = setting(
        ..., "The cameras, by name.", min_length=1, max_length=limits.CAMERAS
    )
    name: str = setting("site", "Keeps apart sites that share a network.")
    detector: str = setting(
        "auto",
        "`foreground`, `hog`, a [model](models.md) or the path of an ONNX file. "
        "`auto` is the installed network, else `foreground`.",
    )
    embedder: str = setting(
        "colour", "`colour`, `bands`, a [model](models.md) or the path of an ONNX file."
    )
    tracker: Tracker = setting("mcmc", "How each camera's boxes become tracks.")
    learning: Learning = setting("gossip", "Where the appearance models are learned.")
    seed: int = setting(0, "The same seed and input give the same results.", ge=0)
    host: str | None = setting(None, "The machine for the nodes that belong to no camera.")
    area: Zone | None = setting(None, "A floor polygon; nobody outside it is reported.", "m")
    links: tuple[Link, ...] = setting((), "Known ways between views; others are learned.")
    floor_plan: Path | None = setting(None, "A ROS map_server YAML file, drawn under the people.")
    zones: dict[str, Zone] = setting({}, "Floor polygons to count people in, by name.", "m")
    lines: dict[str, Line] = setting({}, "Pairs of floor points to count crossings between.", "m")
    detect: DetectSettings = DetectSettings()
    appearance: AppearanceSettings = AppearanceSettings()
    track: TrackSettings = TrackSettings()
    unmix: UnmixSettings = UnmixSettings()
    fuse: FuseSettings = FuseSettings()
    identify: IdentifySettings = IdentifySettings()
    gossip: GossipSettings = GossipSettings()

    @property
    def embedder_name(self) -> str:
        """What to call the embedder's features, the same on every machine."""
        return Path(self.embedder).name

    @field_validator("cameras", "zones", "lines")
    @classmethod
    def _plain_names(cls, named: dict[str, Any]) -> dict[str, Any]:
        for name in named:
            if not (name.strip() and name.isprintable() and len(name) <= limits.NAME_CHARACTERS):
                raise ValueError(
                    f"{name[:40]!r}: a name is 1 to {limits.NAME_CHARACTERS} printable characters"
                )
        return named
