import pytest

from camweave.core.errors import InputError
from camweave.tools.report import rows
from camweave.tools.report.page import write_report
from camweave.tools.report.zone_files import write_zone_files
from making import rows_of, site_of
from result_files import write_run

ZONES = {"=room": [(0, 0), (4, 0), (4, 4), (0, 4)]}
LINES = {"door": [(0, 3), (0, 1)]}
SITE = site_of({"door": {}}, zones=ZONES, lines=LINES)


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(rows, "_ROWS_A_PIECE", 7)


def stay(person, start, xs):
    who = {"track": person, "person": person, "place": f"place {person}"}
    return [{"time": start + n, "x": x, "y": 2, **who} for n, x in enumerate(xs)]


def columns(path, *names):
    return [tuple(row[name] for name in names) for row in rows_of(path)]


def test_events_are_in_time_order_though_places_are_written_late(tmp_path):
    floor = stay(1, 0, [-1, *[1] * 100]) + stay(2, 90, [2] * 10) + stay(3, 100.5, [2, 2, 2])
    write_zone_files(SITE, write_run(tmp_path, floor=floor))
    assert columns(tmp_path / "zones.csv", "event", "person", "dwell", "occupancy") == [
        ("entry", "1", "", "1"),
        ("entry", "2", "", "2"),
        ("exit", "2", "9.000", "1"),
        ("exit", "1", "99.000", "0"),
        ("entry", "3", "", "1"),
        ("exit", "3", "2.000", "0"),
    ]
    assert columns(tmp_path / "zones.csv", "zone")[0] == ("'=room",)
    assert columns(tmp_path / "lines.csv", "time", "direction") == [("1.000000", "to_left")]


def test_floor_and_pictures_are_counted_into_one_time_order(tmp_path):
    half = {"image_width": 320, "image_height": 240, "top": 50, "width": 20, "height": 60}
    boxes = [
        {"time": start + n, "camera": camera, "left": left, **half}
        for camera, start in (("'=a", 0), ("b", 20), ("plain", 0))
        for n, left in enumerate([50, 150, 150])
    ]
    east = [(250, 0), (640, 0), (640, 480), (250, 480)]
    cameras = {name: {"image_size": (640, 480), "zones": {name: east}} for name in ("=a", "b")}
    site = site_of(cameras | {"plain": {}}, zones=ZONES)
    write_zone_files(site, write_run(tmp_path, boxes=boxes, floor=stay(1, 10, [1, 1])))
    times = [(float(time), zone) for time, zone in columns(tmp_path / "zones.csv", "time", "zone")]
    assert times == [(1, "'=a"), (2, "'=a"), (10, "'=room"), (11, "'=room"), (21, "b"), (22, "b")]


@pytest.mark.parametrize("columns_kept", [11, 13], ids=["as released", "with sizes"])
def test_a_line_drawn_after_the_run_needs_no_image_size(tmp_path, columns_kept):
    box = {"camera": "door", "top": 700, "width": 90, "height": 300}
    box |= {"image_width": 1920, "image_height": 1080}
    boxes = [box | {"time": n, "left": left} for n, left in enumerate([1000, 1300, 1700])]
    path = write_run(tmp_path, boxes=boxes) / "boxes.csv"
    kept = (",".join(row.split(",")[:columns_kept]) for row in path.read_text().splitlines())
    path.write_text("\n".join(kept))
    lines = {"in": [(1200, 0), (1200, 1080)], "never": [(3000, 0), (3000, 1080)]}
    write_report(site_of({"door": {"lines": lines}}), tmp_path)
    assert columns(tmp_path / "lines.csv", "line", "direction") == [("in", "to_left")]
    assert "lines.never: lies outside the picture" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("seconds", [20, 90])
def test_a_bag_on_loop_is_counted_for_each_round(tmp_path, seconds):
    floor = stay(1, 0, [-1] + [1] * seconds) + stay(1, 0, [-1] + [1] * seconds)
    floor = [row | {"track": 1 + (n > seconds)} for n, row in enumerate(floor)]
    counts = write_zone_files(SITE, write_run(tmp_path, floor=floor))
    assert (counts.lines["door"].to_left, counts.zones["=room"].dwell) == (2, 2 * (seconds - 1))
    assert columns(tmp_path / "zones.csv", "occupancy") == [("1",), ("0",), ("1",), ("0",)]


def test_the_files_of_an_earlier_run_go_when_the_site_has_no_zones(tmp_path):
    write_zone_files(SITE, write_run(tmp_path))
    write_zone_files(site_of({"door": {}}), tmp_path)
    assert not (tmp_path / "zones.csv").exists()


def test_a_users_file_of_the_same_name_stays_when_the_site_has_no_zones(tmp_path):
    (tmp_path / "lines.csv").write_text("bus,stop\n")
    write_zone_files(site_of({"door": {}}), tmp_path)
    assert (tmp_path / "lines.csv").read_text() == "bus,stop\n"


def test_a_damaged_row_is_named_and_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match=r"floor\.csv: line 11: column x: 'nan' is not a finite"):
        write_zone_files(SITE, write_run(tmp_path, floor=stay(1, 0, [1] * 9 + ["nan"])))
    assert not list(tmp_path.glob("*zones.csv"))
