import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from camweave.core.records import PassageState
from camweave.io.state.snapshots import read_archive, resume, write_snapshot
from walkers import finals, identifier, models_of, passage, play

make = partial(identifier, "ab", [("a", "b", 5)], revision_seconds=10)


def interrupted():
    """People 1 and 2 are remembered, and person 3 is in view. This made the stored snapshots."""
    tracker = make()
    pixels = (10, 300), (630, 300)
    tracker.push([passage(n, "a", 1000, 1005, n, pixels=pixels) for n in (1, 2)], 1005)
    tracker.push([passage(3, "b", 1018, 1020, 3, PassageState.RUNNING)], 1020)
    return tracker


def carry_on(tracker, start=1030):
    stays = [
        passage(4, "b", start, start + 5, person=2),
        passage(5, "a", start, start + 5, person=4),
    ]
    return finals(play(tracker, stays))


@pytest.fixture
def path(tmp_path):
    write_snapshot(tmp_path / "state.npz", interrupted().snapshot(), "colour")
    return tmp_path / "state.npz"


@pytest.mark.parametrize("start", [1030, 0], ids=["later", "with an earlier clock"])
def test_a_restart_knows_its_people_and_reuses_no_id(path, start):
    assert carry_on(resume(path, "colour", make), start) == {3: 3, 4: 2, 5: 4}


def test_someone_still_in_view_is_named_again_after_a_restart(path):
    still_there = passage(3, "b", 1018, 1022, 3, PassageState.RUNNING)
    assert resume(path, "colour", make).push([still_there], 1022)[-1].person == 3


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_is_still_read(tmp_path, version):
    copy = Path(shutil.copy(Path(__file__).with_name(f"snapshot_v{version}.npz"), tmp_path))
    assert carry_on(resume(copy, "colour", make)) == {3: 3, 4: 2, 5: 4}


def test_version_1_keeps_its_people_and_all_that_it_had_learned(tmp_path):
    copy = Path(shutil.copy(Path(__file__).with_name("snapshot_v1.npz"), tmp_path))
    old, new = read_archive(copy), resume(copy, "colour", make).snapshot()
    assert new["site.mean"] + new["biases.offsets"] == pytest.approx(old["metric.casts"], abs=1e-6)
    for now, then in (
        ("appearances.means", "sights.means"),
        ("embeddings.feature", "looks.feature"),
        ("rows.person", "rows.person"),
        ("travel.resumed", "travel.backs"),
        ("travel.walks", "travel.walks"),
        ("site.correlation", "metric.likeness"),
    ):
        assert np.array_equal(new[now], old[then])


def test_someone_from_version_1_can_take_in_a_later_id(tmp_path):
    copy = Path(shutil.copy(Path(__file__).with_name("snapshot_v1.npz"), tmp_path))
    tracker = resume(copy, "colour", make)
    tracker.push([passage(4, "a", 1030, 1035, person=4)], 1035)
    assert finals(tracker.push([], 1050))[4] == 4
    tracker.set_models(models_of({4: 2}, count=4))
    assert finals(tracker.push([], 1051)) == {4: 2}


def test_what_is_written_has_the_arrays_of_version_2(path):
    def layout(file):
        return {name: (array.dtype, array.shape) for name, array in read_archive(file).items()}

    assert layout(path) == layout(Path(__file__).with_name("snapshot_v2.npz"))


def test_a_snapshot_from_before_anyone_came_is_as_good_as_none(path):
    write_snapshot(path, make().snapshot(), "colour")
    assert carry_on(resume(path, "colour", make)) == {4: 1, 5: 2}
    assert path.exists()


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[content.index(np.float64(1018).tobytes())] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "spoil",
    [
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:2000]),
        lambda path: path.write_bytes(b""),
        lambda path: write_snapshot(path, {}, "colour"),
        lambda path: write_snapshot(path, {**interrupted().snapshot(), "version": 99}, "colour"),
        lambda path: write_snapshot(path, interrupted().snapshot(), "osnet.onnx"),
        lambda path: write_snapshot(path, identifier("xy").snapshot(), "colour"),
    ],
    ids=["bit", "cut", "empty", "incomplete", "newer", "other embedder", "other cameras"],
)
def test_a_snapshot_that_is_of_no_use_is_set_aside_with_a_warning(path, spoil, caplog):
    spoil(path)
    assert carry_on(resume(path, "colour", make)) == {4: 1, 5: 2}
    assert [file.name for file in path.parent.iterdir()] == ["state.npz.damaged"]
    assert str(path) in caplog.text


def test_a_failed_write_leaves_the_last_snapshot(path, monkeypatch, caplog):
    def fill_the_disk(file, **arrays):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np, "savez", fill_the_disk)
    write_snapshot(path, {}, "colour")
    assert path.read_bytes() == before
    assert "No space left" in caplog.text
