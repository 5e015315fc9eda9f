"""Today's nodes carry on from the state that those of release 9fcaa42 left behind."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from running import observing, up

RELEASE = Path(__file__).with_name("9fcaa42")


def test_the_nodes_take_up_its_state_and_offer_its_topics(tmp_path):
    site = RELEASE.resolve() / "site.yaml"
    state = tmp_path / "camweave" / f"site-{hashlib.sha256(bytes(site)).hexdigest()[:8]}"
    shutil.copytree(RELEASE / "state", state, copy_function=shutil.copy)  # as if just written
    copied = (state / "gossip_south.npz").stat().st_mtime_ns
    released = {tuple(line.split()) for line in (RELEASE / "topics.txt").read_text().splitlines()}

    def topics():
        return {(name, kinds[0]) for name, kinds in observer.node.get_topic_names_and_types()}

    with observing() as observer, up(site, home=tmp_path) as run:
        observer.wait(lambda: released <= topics())
        observer.wait(lambda: {"gossip_south", "association"} <= observer.statuses.keys())
        observer.wait(lambda: observer.value("camera_south", "frames") > 8)
        assert run.stop() == 0
        assert "damaged" not in run.log

    # The node has written this anew, from what it took up.
    new, old = (dict(np.load(folder / "gossip_south.npz")) for folder in (state, RELEASE / "state"))
    assert (state / "gossip_south.npz").stat().st_mtime_ns > copied
    kept = dict(zip(new["passages"], new["features"].tolist(), strict=True))
    assert [kept[passage] for passage in old["passages"]] == old["features"].tolist()
    assert int((state / "camera_south.ids").read_text()) > 3001
