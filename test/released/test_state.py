"""Today's nodes carry on from the state that those of release 9fcaa42 left behind."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from running import observing, up

RELEASE = Path(__file__).with_name("9fcaa42")


@pytest.fixture
def home(tmp_path):
    """The released site with its cameras on a host of their own, and its state as if just left."""
    site = yaml.safe_load((RELEASE / "site.yaml").read_text()) | {"host": "server"}
    for camera in site["cameras"].values():
        camera["host"] = "edge"
    home = shutil.copytree(RELEASE, tmp_path.resolve() / "home", copy_function=shutil.copy)
    (home / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    state_of(home).parent.mkdir()
    (home / "state").rename(state_of(home))
    return home


def state_of(home):
    return home / "camweave" / f"site-{hashlib.sha256(bytes(home / 'site.yaml')).hexdigest()[:8]}"


def test_a_gossip_node_still_holds_the_embeddings_that_wait_for_a_verdict(home):
    path = state_of(home) / "gossip_south.npz"
    old, copied = dict(np.load(path)), path.stat().st_mtime_ns
    with observing() as observer, up(home / "site.yaml", "--host", "edge", home=home):
        observer.wait(lambda: path.stat().st_mtime_ns > copied)
    new = dict(np.load(path))
    kept = dict(zip(new["passages"], new["features"].tolist(), strict=True))
    assert [kept[passage] for passage in old["passages"]] == old["features"].tolist() != []


def test_the_nodes_offer_its_topics_and_give_none_of_its_ids_again(home):
    released = {tuple(line.split()) for line in (RELEASE / "topics.txt").read_text().splitlines()}

    def topics():
        return {(name, kinds[0]) for name, kinds in observer.node.get_topic_names_and_types()}

    leases = {path: int(path.read_text()) for path in state_of(home).glob("camera_*.ids")}
    with observing() as observer, up(home / "site.yaml", home=home) as run:
        observer.wait(lambda: released <= topics() and "association" in observer.statuses)
        observer.wait(lambda: all(int(path.read_text()) > old for path, old in leases.items()))
        assert run.stop() == 0
        assert "damaged" not in run.log
