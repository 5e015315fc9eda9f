import resource
import signal
from contextlib import closing, contextmanager

import pytest

from camweave.core.records import Crossing, Passage, PassageState, PlaceUpdate, Verdict
from camweave.io.results.files import new_journal_folder, write_results
from camweave.io.results.journal import Journal
from making import place_tracks, rows_of


def record(out, frames=4, camera="door"):
    """Passage 5 is first taken for person 1, then for person 2; the last frame never settles."""
    folder = new_journal_folder(out)
    with closing(Journal(folder)) as journal:
        for n in range(1, frames + 1):
            journal.add_verdicts([Verdict(5, n / 10, 1 if n < 4 else 2, 0.9)])
            ends = Crossing(camera, 0.1), Crossing(camera, n / 10)
            passage = Passage(5, camera, *ends, (), PassageState.RUNNING)
            live, settled = (place_tracks(k, [5, 0], camera) for k in (n, n - 1))
            journal.add_update(PlaceUpdate(camera, [live], [settled] * (n > 1), [passage]))
    return folder


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize(("causal", "people"), [(False, "2222"), (True, "1122")])
def test_results_hold_every_frame_once_with_the_final_or_the_causal_person(
    tmp_path, causal, people
):
    write_results(record(tmp_path), ["door"], {}, causal)
    boxes = rows_of(tmp_path / "boxes.csv")
    assert [row["frame"] for row in boxes] == list("1234")
    assert "".join(row["person"] for row in boxes) == people
    assert "".join(row["person"] for row in rows_of(tmp_path / "floor.csv")) == people
    assert [row["leave"] for row in rows_of(tmp_path / "passages.csv")] == ["0.400000"]
    assert (tmp_path / "mot/door.txt").read_text().startswith("1,1,0.00,50.00,40.00,100.00,")


def test_the_columns_begin_as_documented(tmp_path):
    write_results(record(tmp_path), ["door"], {}, False)
    for name, columns in {
        "boxes": "time,camera,frame,track,person,left,top,width,height",
        "floor": "time,track,person,x,y",
        "passages": "passage,person,camera,enter,leave",
    }.items():
        assert (tmp_path / f"{name}.csv").read_text().startswith(columns + ",")


def test_a_hostile_camera_name_stays_text_and_stays_in_the_folder(tmp_path):
    name = '=HYPERLINK("x"),/../../up'
    write_results(record(tmp_path, camera=name), [name], {}, False)
    assert rows_of(tmp_path / "boxes.csv")[0]["camera"] == "'" + name
    assert len(list((tmp_path / "mot").iterdir())) == 1


def test_a_full_disk_leaves_whole_rows(tmp_path):
    with pytest.raises(OSError, match=r"\.csv"), room_for(1000):
        record(tmp_path, frames=100)
    (folder,) = tmp_path.iterdir()
    assert all(path.read_text().endswith("\n") for path in folder.iterdir())
    assert len(rows_of(folder / "boxes.csv")) > 5


def test_old_results_stay_until_all_new_ones_are_complete(tmp_path):
    write_results(record(tmp_path), ["door"], {}, False)
    (tmp_path / "notes.txt").write_text("mine")
    longer = record(tmp_path, frames=100)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(OSError), room_for(1000):
        write_results(longer, ["door"], {}, False)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
