"""The real gossip and association nodes, fed passages as fusion would."""

import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

pytest.importorskip("camweave_ros", reason="the ROS messages are not built; use ./run test")

from camweave_ros import msg

from camweave.core.records import PlaceTracks, PlaceUpdate
from camweave.io.state.snapshots import read_archive
from camweave.ros.messages import convert, names
from camweave.stages.identify.state.saving import within
from gossiping import World
from making import node_arguments, site_of
from running import launched, observing

CAMERAS = ["c0", "c1"]


@contextmanager
def site_running(folder, *remappings):
    """Gives an observer, once twelve passages have been published."""
    site = site_of({camera: {} for camera in CAMERAS}, gossip={"cycle_seconds": 0.1})
    command = sys.executable, "-m", "camweave.ros", *node_arguments(site, folder)
    cameras = [f"gossip_{camera}" for camera in CAMERAS]
    with ExitStack() as stack:
        observer = stack.enter_context(observing())
        stack.enter_context(launched(*command, *cameras))
        stack.enter_context(launched(*command, "association", *remappings))

        def publisher(kind, camera, leaf):
            topic = f"/{names.NAMESPACE}/{names.place_topic(camera, leaf)}"
            made = observer.node.create_publisher(kind, topic, 100)
            observer.wait(made.get_subscription_count)
            return made

        passages = {c: publisher(msg.Passages, c, "passages") for c in CAMERAS}
        updates = {c: publisher(msg.PlaceUpdate, c, "updates") for c in CAMERAS}
        for camera, passage, _ in World(CAMERAS, people=4).visits(12):
            none = np.empty(0, int), np.empty((0, 2)), np.empty((0, 2)), np.empty((0, 2, 2)), ()
            update = PlaceUpdate(
                camera, [PlaceTracks(camera, passage.leave.time, *none)], [], [passage]
            )
            message = convert.place_update_message(update)
            passages[camera].publish(msg.Passages(passages=message.passages))
            updates[camera].publish(message)
        yield observer


def scoring_count(folder):
    """How many embeddings are behind the model that association scored with when it stopped."""
    return float(within("site", read_archive(folder / "association.npz"))["embeddings"])


def test_association_scores_with_the_cameras_model_within_30_seconds(tmp_path):
    with site_running(tmp_path) as observer:
        nodes = "association", "gossip_c0", "gossip_c1"
        observer.wait(
            lambda: all(
                observer.value(node, "learning_embeddings") == pytest.approx(12, rel=0.05)
                for node in nodes
            ),
            seconds=30,
        )
        observer.wait(lambda: observer.value("association", "learning_iteration") > 2, seconds=30)
        assert observer.value("association", "learning_disagreement") < 0.1
    assert scoring_count(tmp_path) == pytest.approx(12, rel=0.05)


def test_with_its_gossip_topics_cut_association_is_left_with_the_priors(tmp_path):
    cut = "--ros-args", "-r", "gossip:=cut", "-r", "statistics:=cut_too"
    with site_running(tmp_path, *cut) as observer:
        observer.wait(lambda: observer.value("gossip_c0", "learning_iteration") > 2, seconds=60)
        assert observer.value("association", "learning_iteration") == 0
    assert scoring_count(tmp_path) == 0
