from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from camweave.ros.messages import names
from camweave.ros.rviz.config import rviz_command, rviz_environment
from camweave.ros.rviz.people_markers import Figure, PeopleMarkers
from camweave.site.floor import inside
from camweave.site.layout import lay_out, on_tile
from making import SIZE, looking, site_of

SITE = site_of({"far": {"calibration": looking([100, 50, 4], [100, 53])}, "a": {}, "b": {}})


def test_people_of_uncalibrated_cameras_stand_on_their_own_tiles():
    stations = lay_out(SITE)
    point = on_tile(stations["b"], np.array([300.0, 400]), SIZE)
    assert [n for n, s in stations.items() if inside(s.outline, point[None])[0]] == ["b"]


def test_the_ellipse_holds_95_percent_of_the_belief():
    covariance, people = np.array([[0.5, 0.3], [0.3, 0.4]]), PeopleMarkers()
    people.update(0.0, [Figure(1, 1.0, 1, "hall", np.array([2.0, 3]), covariance)])
    (ellipse,) = (marker for marker in people.markers() if marker.ns == "uncertainty")
    samples = np.random.default_rng(0).multivariate_normal([2, 3], covariance, 5000)
    outline = np.array([(point.x, point.y) for point in ellipse.points])
    assert inside(outline, samples).mean() == pytest.approx(0.95, abs=0.012)


def test_rviz_opens_on_the_site_and_on_the_topics_that_are_published(tmp_path):
    config = yaml.safe_load(Path(rviz_command(SITE, tmp_path, "/shop", False)[-1]).read_text())
    manager = config["Visualization Manager"]
    assert manager["Views"]["Current"]["Focal Point"]["X"] == pytest.approx(100, abs=5)
    topics = names.FLOOR_PLAN, names.SITE_MARKERS, names.MARKERS, names.PREVIEW
    assert [d["Topic"]["Value"] for d in manager["Displays"]] == [f"/shop/{t}" for t in topics]


def test_rviz_gets_the_users_qt_settings_but_not_those_of_pips_opencv(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM_PLUGIN_PATH", "/venv/site-packages/cv2/qt/plugins")
    monkeypatch.setenv("QT_QPA_FONTDIR", "/venv/site-packages/cv2/qt/fonts")
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    assert [name for name in rviz_environment() if "QT_QPA" in name] == ["QT_QPA_PLATFORM"]
