import numpy as np
import pytest

import namespaces
from gossiping import GossipSite

pytest.importorskip("camweave_ros", reason="the ROS messages are not built; use ./run test")

from rclpy.serialization import deserialize_message, serialize_message

from camweave.ros.messages.gossip import gossip_message, to_gossip
from camweave.stages.gossip.messages import ASSOCIATION


@pytest.mark.parametrize("protocol", ["sharing", "averaging"])
def test_peers_agree_over_serialised_messages_that_are_no_longer_than_budgeted(protocol):
    site = GossipSite(3, dimension=512, protocol=protocol)
    site.start(ASSOCIATION)
    carry, slack = site.network.carry, []

    def over_the_wire(message):
        sent = gossip_message(message)
        wire = serialize_message(sent)
        slack.append(message.size - len(wire))
        carry(to_gossip(deserialize_message(wire, type(sent)), message.recipient))

    site.network.carry = over_the_wire
    site.crowd(6)
    site.converge()
    site.network.frame_loss, site.embeddings = 0.1, 6
    site.learn()
    assert site.peers[ASSOCIATION].biases
    assert 0 <= np.min(slack) <= np.max(slack) < 200


def test_real_nodes_converge_through_packet_loss_a_partition_and_a_killed_node():
    if reason := namespaces.obstacle():
        pytest.skip(reason)
    result = namespaces.run_trial(
        cameras=3, people=4, dimension=32, cycle_seconds=0.1, loss=30, split_seconds=0
    )
    assert result["error"] < 1e-3
    assert result["site_error"] < 0.05
    assert 0 < result["peak"] < 250_000
