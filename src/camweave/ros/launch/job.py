"""Everything that the processes of one run need to know, handed to them as a file."""

from pathlib import Path

from pydantic import BaseModel

from camweave.site.settings.camera import Camera
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site


class Job(BaseModel):
    """A file rather than arguments: stream passwords stay out of the process list, and a
    restarted node gets the settings that the others have, whatever became of the site file."""

    site_path: Path
    settings: SiteSettings
    state: Path  # the folder for what outlives a node
    journal: Path | None = None  # the folder for the results so far
    bag: Path | None = None
    topics: dict[str, str] = {}  # each camera's topic in the bag, if the player publishes them
    replay: bool = False  # a player paces the input and ends the run
    rate: float = 0.0  # of a replay, as a multiple of real time; 0 is as fast as the nodes go
    causal: bool = False
    host: str | None = None

    def site(self) -> Site:
        return Site(self.site_path, self.settings)

    def write(self, path: Path) -> None:
        path.touch(0o600)
        path.write_text(self.model_dump_json(), encoding="utf-8")

    @staticmethod
    def read(path: Path) -> "Job":
        return Job.model_validate_json(path.read_bytes())


def reads_topic(camera: Camera) -> bool:
    """Whether a live camera node subscribes, rather than opening something itself."""
    return camera.source is None and camera.detections is None
