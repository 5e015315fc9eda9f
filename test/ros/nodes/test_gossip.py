import numpy as np
import pytest

import namespaces
from gossiping import GossipSite

pytest.importorskip("camweave_ros", reason="the ROS messages are not built; use ./run test")

from camweave_ros import msg
from rclpy.serialization import deserialize_message, serialize_message

from camweave.ros.messages.gossip import gossip_message, to_gossip


@pytest.mark.parametrize("protocol", ["sharing", "averaging"])
def test_peers_agree_over_serialised_messages_that_are_no_longer_than_budgeted(protocol):
    site = GossipSite(3, dimension=512, protocol=protocol)
    carry, slack = site.network.carry, []

    def over_the_wire(message):
        wire = serialize_message(gossip_message(message))
        slack.append(message.size - len(wire))
        carry(to_gossip(deserialize_message(wire, msg.Gossip), message.recipient))

    site.network.carry = over_the_wire
    site.crowd(6)
    site.converge()
    assert 0 <= np.min(slack) <= np.max(slack) < 200


def test_real_nodes_converge_through_packet_loss_a_partition_and_a_killed_node():
    if reason := namespaces.obstacle():
        pytest.skip(reason)
    result = namespaces.run_trial(
        cameras=3, people=4, dimension=32, cycle_seconds=0.1, loss=30, split_seconds=0
    )
    assert result["error"] < 1e-3
    assert 0 < result["peak"] < 250_000
