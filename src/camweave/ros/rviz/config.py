"""Finding RViz, and pointing our config at a site."""

import os
import shutil
from pathlib import Path

import numpy as np
import yaml

from camweave.site.layout import lay_out
from camweave.site.site import Site


def can_show() -> bool:
    """Whether there is an RViz 2, and a screen for it."""
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(screen and shutil.which("rviz2"))


def rviz_command(site: Site, folder: Path, namespace: str, use_sim_time: bool) -> list[str]:
    """Opens a copy of rviz/camweave.rviz, kept in `folder`, that has the whole site in view."""
    from ament_index_python.packages import get_package_share_directory

    original = Path(get_package_share_directory("camweave_ros"), "rviz", "camweave.rviz")
    config = yaml.safe_load(original.read_text())
    points = np.vstack([np.vstack([s.outline, s.eye[:2]]) for s in lay_out(site).values()])
    x, y = ((points.min(0) + points.max(0)) / 2).tolist()
    view = config["Visualization Manager"]["Views"]["Current"]
    view["Focal Point"] = {"X": x, "Y": y, "Z": 0}
    view["Distance"] = 1.3 * float(np.ptp(points, axis=0).max()) + 3
    for display in config["Visualization Manager"]["Displays"]:
        leaf = display["Topic"]["Value"].rpartition("/")[2]
        display["Topic"]["Value"] = f"{namespace.rstrip('/')}/{leaf}"
    (folder / original.name).write_text(yaml.safe_dump(config))
    clock = ["--ros-args", "-p", "use_sim_time:=true"] * use_sim_time
    return ["rviz2", "-d", str(folder / original.name), *clock]


def rviz_environment() -> dict[str, str]:
    """Ours, without the folders of its own Qt that pip's OpenCV names when it is imported.

    RViz would load that Qt's plugins into the system's, and abort.
    """
    return {
        name: value
        for name, value in os.environ.items()
        if not (name.startswith("QT_QPA_") and "cv2" in Path(value).parts)
    }
