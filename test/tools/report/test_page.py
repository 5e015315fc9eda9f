"""The page in a real browser."""

import json
import shutil

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from camweave.cli.report import command
from camweave.tools.report import journeys
from camweave.tools.report.page import write_report
from making import site_of
from result_files import true_tables, write_run

MARKUP = "</script><img src=x onerror=alert(1)>&amp;\"'"


@pytest.fixture(scope="module")
def run(small_site, tmp_path_factory):
    out = write_run(tmp_path_factory.mktemp("run"), **true_tables(small_site))
    (out / "health.json").write_text(json.dumps({"gallery": {"frames": 192, "error_m": 0.25}}))
    (out / "links.yaml").write_text("links: [{between: [gallery, lobby_west], seconds: 5.4}]")
    arguments = [small_site / "site.yaml", out, "--truth", small_site]
    assert CliRunner().invoke(command, list(map(str, arguments))).exit_code == 0
    return out


@pytest.fixture
def page(browser):
    """Opens a run's report. Any error or refused request fails the test."""
    yield lambda out: browser.get((out / "report.html").as_uri()) or Page(browser)
    assert browser.get_log("browser") == []


def test_someone_in_two_views_at_once_is_counted_and_drawn_once(page, tmp_path):
    stays = [("a", 1, 0, 10), ("b", 1, 2, 6), ("b", 2, 8, 20)]
    passages, boxes = [], []
    for number, (camera, person, enter, leave) in enumerate(stays, 1):
        who = {"passage": number, "camera": camera, "person": person}
        passages.append(who | {"enter": enter, "leave": leave, "leave_camera": camera})
        boxes += [who | {"time": time} for time in (enter, leave)]
    write_report(site_of({"a": {}, "b": {}}), write_run(tmp_path, passages=passages, boxes=boxes))
    shown = page(tmp_path)
    shown.slide(4)
    assert shown.texts(".walker text") == ["1"]
    assert "1 in view" in shown.find("#clock").get_attribute("value")
    spans = journeys.spans_in_view(journeys.read_stays(site_of({"a": {}, "b": {}}), tmp_path)[0])
    assert spans == [[0, 10], [8, 20]]


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.browser.execute_script(script, selector)

    def slide(self, seconds):
        script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
        self.browser.execute_script(script, self.find("#time"), seconds)

    def share_of(self, frame, selector=".walker circle"):
        """Where the middle of one element is on the screen within another, from 0 to 1."""
        script = "const b = arguments[0].getBoundingClientRect(); return [b.x,b.y,b.width,b.height]"
        outer, inner = (
            np.array(self.browser.execute_script(script, self.find(s))) for s in (frame, selector)
        )
        return (inner[:2] + inner[2:] / 2 - outer[:2]) / outer[2:]

    def picture(self):
        return cv2.imdecode(np.frombuffer(self.find("#floor").screenshot_as_png, np.uint8), 1)


def test_the_slider_puts_people_where_they_were(page, run, small_site):
    floor, shown = true_tables(small_site)["floor"], page(run)
    for row in floor[5::60]:
        shown.slide(row["time"] - floor[0]["time"])
        present = [other for other in floor if other["time"] == row["time"]]
        assert sorted(shown.texts(".walker text")) == sorted(str(r["person"]) for r in present)
        first = next(r for r in present if str(r["person"]) == shown.texts(".walker text")[0])
        west, north, sides = 5.4, 4.2, (2.4, -2.6)  # of the zone `reception`
        position = (west, north) + shown.share_of(".zone") * sides
        assert position == pytest.approx((first["x"], first["y"]), abs=0.15)


def test_a_journey_lists_its_passages_and_choosing_one_goes_there(page, run):
    shown = page(run)
    assert shown.texts("#journeys .person") == ["1", "2", "3"]
    shown.find("#search").send_keys("2")
    lobby, gallery = shown.texts(".stay")
    assert lobby.startswith("lobby_") and gallery.startswith("gallery") and "100%" in gallery
    shown.find(".stay:last-child").click()
    assert "2" in shown.texts(".walker:not(.dimmed) text")
    assert (len(shown.texts("#route polyline")), len(shown.texts("#route .unseen"))) == (3, 1)


def test_the_tables_hold_counts_links_health_and_scores(page, run):
    shown = page(run)
    assert shown.texts("#lines td") == ["entrance", "3", "0", "eastward", "3", "0"]
    assert shown.texts("#links td") == ["gallery ↔ lobby_west", "5.4", "5.0 ± 1.0"]
    assert shown.texts("#health tr:last-child td") == ["gallery", "gallery", "192", "0.25"]
    assert shown.texts("#scores tbody tr:last-child td")[:2] == ["people on the floor", "100.0"]


def test_the_heat_map_covers_the_way_walked_and_no_more(page, run):
    shown = page(run)
    before = shown.picture()
    shown.browser.execute_script("document.getElementById('heat').style.display = 'inline'")
    changed = cv2.absdiff(before, shown.picture()).max(2) > 30
    column, row = (shown.share_of("#floor", ".line") * changed.shape[::-1]).astype(int)
    assert changed[row - 20 : row + 20, column].any() and 0.02 < changed.mean() < 0.2


def test_the_controls_play_zoom_and_show_layers(page, run):
    shown = page(run)
    assert not shown.find("#heat").is_displayed()
    shown.find("#show-heat").click()
    assert shown.find("#heat").is_displayed()
    width = shown.find(".zone").rect["width"]
    shown.find("#zoom-in").click()
    assert shown.find(".zone").rect["width"] > 1.5 * width
    shown.slide(0)
    shown.find("#play").click()
    shown.browser.execute_async_script(
        "requestAnimationFrame(() => requestAnimationFrame(() => arguments[0]()))"
    )
    assert float(shown.find("#time").get_property("value")) > 0


def test_nobody_is_pictured_unless_asked_for(page, run, small_site, tmp_path):
    assert page(run).texts("img") == []
    out = shutil.copytree(run, tmp_path / "run")
    arguments = [small_site / "site.yaml", out, "--bag", small_site / "bag", "--thumbnails"]
    assert CliRunner().invoke(command, list(map(str, arguments))).exit_code == 0
    shown = page(out)
    assert len(shown.texts("img")) == 6 and shown.find("img").get_property("naturalHeight") == 96


def test_names_stay_text_and_large_ids_stay_exact(page, tmp_path):
    site = site_of({MARKUP: {}}, name=MARKUP, zones={MARKUP: [(0, 0), (1, 0), (1, 1)]})
    who = {"person": 2**62 + 1, "camera": MARKUP}
    passage = {"enter": 0, "leave": 2, "leave_camera": MARKUP, "place": MARKUP, **who}
    write_report(site, write_run(tmp_path, passages=[passage], boxes=[who]))
    shown = page(tmp_path)
    for selector in ("h1", ".tile-name", ".zone-name", "#zones td", "#health td", ".stay"):
        assert shown.texts(selector)[0].startswith(MARKUP)
    assert shown.texts("img") == [] and shown.texts(".walker text") == [str(2**62 + 1)]


def test_an_uncalibrated_camera_shows_its_people_on_a_tile(page, tmp_path):
    door = {"camera": "door", "leave_camera": "door", "place": "door"}
    box = {"camera": "door", "left": 448, "top": 96, "width": 64, "height": 264}  # of 640x480
    write_run(tmp_path, passages=[door | {"enter": 0, "leave": 2}], boxes=[box])
    write_report(site_of({"door": {"image_size": (200, 100)}}), tmp_path)
    assert page(tmp_path).share_of(".tile") == pytest.approx((0.75, 0.75), abs=0.02)


def test_a_run_with_nobody_in_it_has_a_page(page, tmp_path):
    write_report(site_of({"door": {}}), write_run(tmp_path))
    assert page(tmp_path).find("#period").text == "Nobody was seen."


def test_a_long_run_is_cut_to_size_and_says_so(page, tmp_path, monkeypatch):
    monkeypatch.setattr(journeys, "MOST_PASSAGES", 120)
    monkeypatch.setattr(journeys, "_MOST_POINTS", 500)
    passages = [{"passage": n, "person": n, "enter": n, "leave": n + 20} for n in range(1, 201)]
    floor = [{"track": n, "time": n + s, "x": s} for n in range(1, 201) for s in range(21)]
    write_report(site_of({"1": {}}), write_run(tmp_path, passages=passages, floor=floor))
    shown = page(tmp_path)
    assert "last 120 passages" in shown.find("body > .notice").text
    assert json.loads(shown.texts("#data")[0])["firstPoint"][-1] <= 500 + 2 * 120
    assert len(shown.texts(".person")) == 50
    shown.find("#more").click()
    assert shown.texts(".person") == [str(n) for n in range(81, 181)]
