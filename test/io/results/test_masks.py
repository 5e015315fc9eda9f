import sys

import cv2
import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.results.masks import prepare_masks, write_masks
from making import site_of
from unmixing import GREEN, RED, SIZE, picture, scattered

pytest.importorskip("maxflow")


def test_each_picture_gets_a_png_of_track_ids(tmp_path):
    rng = np.random.default_rng(0)
    scenes = [{}, *(scattered([RED, GREEN], rng) for _ in range(10)), {}]
    ids = {RED: 300, GREEN: 65_535 + 2}
    rows = [
        f"{number},{ids[shirt]},{left},15,20,50,0.9,-1,-1,-1\n"
        for number, scene in enumerate(scenes, 1)
        for shirt, left in scene.items()
    ]
    (tmp_path / "mot").mkdir()
    (tmp_path / "mot/door.txt").write_text("".join(rows))
    frames = [Frame("door", n, n / 10, SIZE, picture(s, rng)) for n, s in enumerate(scenes, 1)]

    write_masks(tmp_path / "masks", [Frame("blind", 1, 0.0, SIZE), *frames], tmp_path)

    for number, scene in enumerate(scenes, 1):
        mask = cv2.imread(str(tmp_path / f"masks/door/{number:06d}.png"), cv2.IMREAD_UNCHANGED)
        assert [mask[40, left + 10] for left in scene.values()] == [300, 2][: len(scene)]
        assert np.count_nonzero(mask) == pytest.approx(1000 * len(scene), rel=0.05)


def test_a_missing_graph_cut_library_is_named_with_its_cure(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "maxflow", None)
    with pytest.raises(InputError, match=r"PyMaxflow.*camweave\[masks\]"):
        prepare_masks(tmp_path, site_of({"door": {"source": "door.mp4"}}), from_bag=False)


@pytest.mark.parametrize(("camera", "cause"), [({"source": 0}, "twice"), ({}, "needs pictures")])
def test_footage_that_cannot_be_read_again_is_refused_at_the_start(tmp_path, camera, cause):
    with pytest.raises(InputError, match=cause):
        prepare_masks(tmp_path, site_of({"door": camera}), from_bag=False)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "masks").touch()
    with pytest.raises(InputError, match="cannot hold the masks"):
        prepare_masks(tmp_path / "masks", site_of({"door": {}}), from_bag=True)
