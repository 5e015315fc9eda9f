"""A fusion node's snapshot of version 1, from the released site with `west` 0.4 m off along x."""

import itertools
import shutil
from functools import partial
from pathlib import Path

import pytest

from camweave import load_site
from camweave.io.state.snapshots import resume
from camweave.runtime.place import PlaceChain

HERE = Path(__file__).parent
MAKE = partial(PlaceChain, load_site(HERE / "9fcaa42" / "site.yaml"), "south", itertools.count(1))


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(HERE / "fusion_v1.npz", tmp_path))


def disagreement(chain):
    health = chain.health()
    return health["west"]["floor_error_x_m"] - health["south"]["floor_error_x_m"]


def test_it_opens_and_what_it_holds_outlasts_the_tracks(path):
    chain = resume(path, None, MAKE)
    assert disagreement(chain) == pytest.approx(0.4, abs=0.15)
    learned = disagreement(chain)
    chain.flush()
    assert disagreement(chain) == learned


def test_cut_short_it_is_set_aside_with_a_warning(path, caplog):
    path.write_bytes(path.read_bytes()[:1000])
    assert disagreement(resume(path, None, MAKE)) == 0
    assert "setting it aside" in caplog.text
    assert [file.name for file in path.parent.iterdir()] == ["fusion_v1.npz.damaged"]
