"""The ROS parameters of every node."""

import hashlib
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from camweave.core.errors import InputError
from camweave.core.text import file_name
from camweave.ros.messages.names import NAMESPACE
from camweave.site.settings.camera import Camera
from camweave.site.site import Site


class Job(BaseModel):
    """What a run asks of a node. Each field is a parameter; the settings stay in the site file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    site: Path = Field(description="The site file.")
    state: Path | None = Field(
        default=None,
        description="A folder for what outlives a node. Default: under ~/.ros/camweave.",
    )
    out: Path | None = Field(default=None, description="The recorder's folder for the results.")
    causal: bool = Field(default=False, description="Report what was known at each instant.")
    bag: Path | None = Field(default=None, description="A bag that the player node plays.")
    replay: bool = Field(
        default=False, description="The player node paces the input; implied by `bag`."
    )
    rate: float = Field(
        default=1.0,
        ge=0,
        description="Of a replay, as a multiple of real time; 0 is as fast as can be.",
    )
    origin: Path | None = Field(
        default=None,
        description="Set by the launcher: the file of which `site` is the completed copy.",
    )
    journal: Path | None = Field(
        default=None, description="Set by the launcher: the folder in `out` for the results so far."
    )
    played: bool = Field(
        default=False, description="Set by the launcher: the player publishes the bag's pictures."
    )
    doubts: str = Field(
        default="", description="Set by the launcher: its warnings, one a line, for the report."
    )

    @staticmethod
    def from_parameters(given: Mapping[str, object]) -> "Job":
        """Parameters of other names are not ours: a launch file may set them for all its nodes."""
        try:
            return Job.model_validate({key: value for key, value in given.items() if value != ""})
        except ValidationError as error:
            first = error.errors()[0]
            if first["type"] == "missing":
                raise InputError("give the site file: --ros-args -p site:=site.yaml") from None
            raise InputError(f"the parameter {first['loc'][0]}: {first['msg']}") from None

    def parameters(self) -> dict[str, str | bool | float]:
        """ROS has no null, so what is not set is blank."""
        return {k: "" if v is None else v for k, v in self.model_dump(mode="json").items()}

    def arguments(self) -> list[str]:
        """The same for a command line. Text is quoted, as ROS reads each value as YAML."""
        values = self.model_dump(mode="json", exclude_defaults=True).items()
        return [w for k, v in values for w in ("-p", f"{k}:={json.dumps(v, ensure_ascii=False)}")]

    @property
    def state_folder(self) -> Path:
        assert self.state is not None, "only a settled job reaches a node"
        return self.state


def default_state(site: Site, namespace: str) -> Path:
    """Each site file has a folder, and another in each further namespace that it runs in."""
    elsewhere = b"" if namespace == f"/{NAMESPACE}" else b"\0" + namespace.encode()
    digest = hashlib.sha256(os.fsencode(site.path.resolve()) + elsewhere).hexdigest()[:8]
    return _ros_home() / "camweave" / f"{file_name(site.settings.name)}-{digest}"


def make_log_folder() -> None:
    """ROS starts no node without one, and says so only in a traceback from each."""
    variable = "ROS_LOG_DIR" if os.environ.get("ROS_LOG_DIR") else "ROS_HOME"
    folder = Path(os.environ.get("ROS_LOG_DIR") or _ros_home() / "log").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: ROS cannot write logs: {error.strerror}; name another folder in {variable}"
        ) from None


def _ros_home() -> Path:
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")


def reads_topic(camera: Camera) -> bool:
    """Whether a live camera node subscribes, rather than opening something itself."""
    return camera.source is None and camera.detections is None
