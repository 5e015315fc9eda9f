"""Whatever the network does to whichever message, no weight is made or lost."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camweave.stages.gossip.moments import Component
from gossiping import GossipSite, variance_left_by_a_cycle

FATES = ["tick", "tick", "deliver", "deliver", "deliver", "repeat", "lose", "see"]
schedules = st.lists(
    st.tuples(st.sampled_from(FATES), st.integers(0, 30)), min_size=40, max_size=120
)


def play(site, schedule):
    """Yield after each event."""
    flying = []
    for fate, pick in schedule:
        camera = site.cameras[pick % len(site.cameras)]
        if fate == "tick":
            flying += site.peers[camera].tick(0.0)
        elif fate == "see":
            site.see(camera, 1)
        elif flying:
            message = flying.pop(pick % len(flying))
            if fate != "lose" and message.recipient in site.peers:
                flying += site.peers[message.recipient].receive(message, 0.0)
            if fate == "repeat":
                flying.append(message)
        yield


@given(schedules)
def test_averaging_holds_or_carries_all_of_an_epochs_weight_and_sums(schedule):
    site = GossipSite(3, protocol="averaging")
    site.crowd(6, people=1)
    protocols = {camera: peer.protocol.sums for camera, peer in site.peers.items()}
    brought = {}
    for _ in play(site, schedule):
        newest = max(protocol.epoch for protocol in protocols.values())
        members = {camera: p for camera, p in protocols.items() if p.epoch == newest}
        weight, moments, truth = 0.0, np.zeros(9), np.zeros(9)
        for camera, member in members.items():
            truth += brought.setdefault((newest, camera), member.brought.get(Component(1), 0))
            weight += member.weight
            moments += member.held.get(Component(1), 0)
            for recipient, parcel in member.in_flight.items():
                taken = members[recipient].taken.get(camera, 0) if recipient in members else 0
                if taken < parcel.number:
                    weight += parcel.weight
                    moments += sum(share.moments for share in parcel.shares)
        if newest.number:  # before its first message, a peer has an empty epoch to itself
            np.testing.assert_allclose([weight, *moments], [1, *truth], rtol=1e-9, atol=1e-9)


@given(schedules)
def test_sharing_never_counts_a_embedding_twice_and_in_the_end_counts_them_all(schedule):
    site = GossipSite(3)
    site.crowd(6, people=2)
    counts = np.zeros(3)
    for _ in play(site, schedule):
        counts, before = np.array([peer.protocol.count() for peer in site.peers.values()]), counts
        truth = sum(moments[0] for moments in site.expected.values())
        assert (before <= counts + 1e-9).all() and (counts <= truth * (1 + 1e-6)).all()
    site.converge()
    assert site.error() < 1e-5


def test_a_cycle_leaves_1_over_2_root_e_of_the_variance_between_nodes():
    left = variance_left_by_a_cycle(400, np.random.default_rng(0))
    assert left == pytest.approx(1 / (2 * np.sqrt(np.e)), abs=0.02)
