import json
import subprocess
import sys
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import cv2
import numpy as np
import pytest

from camweave.io.inputs.sites import load_site
from making import SIZE, looking, site_of

SITE = "floor_plan: plan.yaml\ncameras:\n  door:\n    source: door  # by the lift\n    fps: 1\n"
TRUE = site_of({"a": {"calibration": looking((0, 0, 3), (0.5, 6))}}).view("a", SIZE).model
SPOTS = np.array([[-1.5, 4], [1.5, 4], [3, 9], [-3, 8], [0, 6]])
# Where a pane shows a point of its picture, by the picture's own box on the screen.
ON_SCREEN = """const box = document.querySelector(arguments[0] + ' image').getBoundingClientRect();
return [box.x + box.width * arguments[1], box.y + box.height * arguments[2]]"""


@pytest.fixture
def served(tmp_path):
    """The running command, and its page's address. The plan is 16 m square, from (-8, -2)."""
    (tmp_path / "door").mkdir()
    cv2.imwrite(str(tmp_path / "door/1.png"), np.full((480, 640, 3), 110, np.uint8))
    cv2.imwrite(str(tmp_path / "plan.png"), np.full((320, 320), 250, np.uint8))
    (tmp_path / "plan.yaml").write_text("{image: plan.png, resolution: 0.05, origin: [-8, -2, 0]}")
    (tmp_path / "site.yaml").write_text(SITE)
    command = [sys.executable, "-m", "camweave", "calibrate", "points", str(tmp_path / "site.yaml")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[1]
        finally:
            process.kill()


def test_clicking_pairs_in_a_browser_calibrates_the_camera(browser, served, tmp_path):
    from selenium.webdriver.common.actions.action_builder import ActionBuilder
    from selenium.webdriver.support.wait import WebDriverWait

    def click(pane, shares):
        actions = ActionBuilder(browser, duration=0)
        x, y = browser.execute_script(ON_SCREEN, pane, *map(float, shares))
        actions.pointer_action.move_to_location(round(x), round(y)).click()
        actions.perform()

    def wait_for(words):
        WebDriverWait(browser, 60, 0.1).until(
            lambda _: words in browser.find_element("id", "status").text
        )

    process, url = served
    browser.get(url)
    wait_for("0 of at least 4")
    for pixel, (x, y) in zip(TRUE.to_pixels(SPOTS), SPOTS, strict=True):
        click("#picture", (pixel + 0.5) / SIZE)
        click("#plan", ((x + 8) / 16, (14 - y) / 16))
    wait_for("5 points, missed by")
    assert len(browser.find_elements("css selector", "#picture polyline")) > 10
    browser.find_elements("css selector", "#points button")[4].click()
    wait_for("4 points, missed by")
    browser.save_screenshot(str(tmp_path / "page.png"))
    browser.find_element("id", "save").click()
    wait_for("Saved in")
    browser.refresh()
    wait_for("4 points, missed by")
    browser.find_element("id", "finish").click()
    assert process.wait(60) == 0
    assert "door: 4 points" in process.stdout.read()
    assert (tmp_path / "site.yaml").read_text().startswith(SITE)
    model = load_site(tmp_path / "site.yaml").views["door"].model
    assert model.to_floor(TRUE.to_pixels(SPOTS)) == pytest.approx(SPOTS, abs=0.08)
    assert model.position == pytest.approx([0, 0, 3], abs=0.25)


def test_the_server_is_on_loopback_and_saves_nothing_without_its_secret_or_a_fit(served, tmp_path):
    _, url = served
    fetch, address = build_opener(ProxyHandler({})).open, urlsplit(url)
    assert address.hostname == "127.0.0.1"
    with pytest.raises(HTTPError, match="404"):
        fetch(f"http://{address.netloc}/site")
    for body in (b"{", b"[]", b'{"camera": 7, "points": []}', b'{"camera": 0, "points": []}'):
        assert list(json.load(fetch(url + "save", body))) == ["problem"]
    assert (tmp_path / "site.yaml").read_text() == SITE
