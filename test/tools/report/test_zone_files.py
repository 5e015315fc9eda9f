import pytest

from camweave.core.errors import InputError
from camweave.tools.report import rows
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
