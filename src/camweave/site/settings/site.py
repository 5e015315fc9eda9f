"""The site file's top-level keys."""

from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from camweave.core import limits
from camweave.site.settings.appearance import AppearanceSettings
from camweave.site.settings.base import Settings, setting
from camweave.site.settings.camera import Camera
from camweave.site.settings.detect import DetectSettings
from camweave.site.settings.fuse import FuseSettings
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.site.settings.track import TrackSettings
from camweave.site.settings.unmix import UnmixSettings
from camweave.site.settings.zones import Line, Zone

Tracker = Literal["online", "mcmc", "unmix"]
Learning = Literal["gossip", "central", "none"]
DETECTORS = ("auto", "foreground", "hog")
EMBEDDERS = ("colour", "bands")


def check_name(name: str) -> None:
    if not (name.strip() and name.isprintable() and len(name) <= limits.NAME_CHARACTERS):
        raise ValueError(
            f"{name[:40]!r}: a name is 1 to {limits.NAME_CHARACTERS} printable characters"
        )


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
            check_name(name)
        return named
