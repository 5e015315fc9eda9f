from dataclasses import replace

import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.stages.gossip.messages import ASSOCIATION, Epoch, ExchangeStep, Parcel, Share
from camweave.stages.gossip.moments import Component, moments_of
from camweave.stages.gossip.network import view
from camweave.stages.gossip.parameters import DEFAULTS
from gossiping import MEMORY, GossipSite, final, passage_of, relative_error

both = pytest.mark.parametrize("protocol", ["sharing", "averaging"])
STORM = 0.3, 0.2, 0.2  # lost, repeated, delayed


@both
def test_every_peer_reaches_the_central_sums_though_messages_are_lost_repeated_and_late(protocol):
    site = GossipSite(10, faults=STORM, protocol=protocol)
    site.start(ASSOCIATION)
    site.crowd(8)  # so some cameras see nobody
    site.converge()
    site.run(100)
    assert site.error() < 1e-3


@both
def test_a_restarted_camera_is_counted_once_and_keeps_its_waiting_embeddings(protocol):
    site = GossipSite(4, faults=STORM, protocol=protocol)
    site.crowd(12)
    site.see("c0", 1)
    site.show("c0", passage_of(999, "c0", np.ones(4)))
    site.converge()
    snapshot = site.kill("c0").snapshot()
    site.run(3)
    learner = site.start("c0")
    learner.restore(snapshot, 0.0)
    site.show("c0", verdict=final(999, 7))
    site.expected[Component(7)] = moments_of(1 - learner.em.bias.offset)
    site.see("c0", 1)
    site.converge()


def test_a_dead_cameras_shares_live_on_and_return_to_it_without_any_snapshot():
    site = GossipSite(4)
    site.crowd(12)
    site.converge()
    site.kill("c0")
    site.start(ASSOCIATION)
    site.converge()
    site.start("c0")
    site.see("c0", 1)
    site.converge()


@both
def test_a_late_camera_learns_everything_and_adds_its_own(protocol):
    site = GossipSite(4, running=3, protocol=protocol)
    site.crowd(9)
    site.converge()
    site.start("c3")
    site.see("c3", 2)
    site.converge()


@both
def test_a_partition_ages_out_of_the_views_and_then_heals(protocol):
    site = GossipSite(6, protocol=protocol)
    site.run(5)
    site.network.cut_off = {"c0", "c1", "c2"}
    site.crowd(12)
    site.run(30)
    assert set(site.peers["c0"].view.ages(site.network.now)) == {"c1", "c2"}
    assert not site.agrees()
    site.network.cut_off = set()
    site.converge()
    assert len(site.peers["c0"].view) == 5


@both
def test_cameras_in_a_row_talk_only_to_their_neighbours_and_still_agree(protocol):
    site = GossipSite(4, protocol=protocol, neighbours={f"c{n}": [f"c{n + 1}"] for n in range(3)})
    pairs, carry = set(), site.network.carry
    site.network.carry = lambda m: (pairs.add(frozenset((m.sender, m.recipient))), carry(m))
    site.crowd(9)
    site.converge()
    assert {pair for pair in pairs if ASSOCIATION not in pair} == {
        frozenset((f"c{n}", f"c{n + 1}")) for n in range(3)
    }


def test_a_neighbour_that_is_no_camera_is_refused_by_name():
    with pytest.raises(InputError, match="'attic'"):
        GossipSite(2, neighbours={"c0": ["attic"]})


def test_views_and_chords_stay_small_at_a_large_site():
    site = GossipSite(60)
    site.run(8)
    assert {len(peer.view) for peer in site.peers.values()} == {DEFAULTS.peer.view_size}
    site = GossipSite(60, neighbours=view.chords(site.cameras))
    site.crowd(20)
    assert max(len(peer.view.allowed) for peer in site.peers.values()) <= 12
    assert site.converge() <= 10


@both
def test_no_peer_sends_more_than_its_budget_and_the_sums_still_arrive(protocol):
    site = GossipSite(3, dimension=512, protocol=protocol, bytes_per_second=10_000)
    site.crowd(30 if protocol == "sharing" else 3, people=30 if protocol == "sharing" else 1)
    seconds = site.converge(2000) * site.settings.cycle_seconds
    most = max(peer.bytes_sent for peer in site.peers.values())
    assert 0.3 * 10_000 * seconds < most <= 10_000 * (seconds + 0.5) + 5000  # and one message


def test_only_what_changed_is_sent():
    site = GossipSite(5)
    site.crowd(40, people=20)
    site.converge()
    sent, carry = [], site.network.carry
    site.network.carry = lambda message: (
        sent.extend(getattr(message.body, "shares", ())),
        carry(message),
    )
    site.see("c0", 3)
    site.run(10)
    assert [share.component for share in sent] == [Component(3)] * 4


def test_messages_shrink_until_they_get_through_a_link_that_loses_long_ones():
    site = GossipSite(2, dimension=512)
    carry = site.network.carry
    site.network.carry = lambda message: message.size < 6000 and carry(message)
    for person in range(1, 11):
        site.see("c0", person)
    site.converge()


def test_shares_meant_for_an_earlier_life_leave_no_gap():
    site = GossipSite(2)
    site.see("c0", 1)
    site.converge()
    site.see("c0", 2)
    [opening] = site.peers["c1"].contact("c0", site.network.now)
    [late] = site.peers["c0"].receive(opening, site.network.now)
    site.start("c1")
    site.network.carry(late)
    site.converge()


@both
def test_people_are_forgotten_everywhere_but_not_while_any_camera_sees_them(protocol):
    site = GossipSite(3, protocol=protocol)
    site.see("c0", 1)
    site.see("c0", 2)
    for now in (0.0, 0.6 * MEMORY, 1.2 * MEMORY):
        site.see("c1", 2)
        site.converge()
        for learner in site.learners.values():
            learner.advance(now)
    del site.expected[Component(1)]
    site.converge()
    site.run(10)
    assert site.agrees()


def _spoil(message, moments):
    return replace(message, body=message.body._replace(shares=[Share(Component(1), moments, 5, 1)]))


@pytest.mark.parametrize(
    ("cause", "named", "spoil"),
    [
        ("site", "'annex'", lambda m: replace(m, site="annex")),
        ("sender", "'attic'", lambda m: replace(m, sender="attic")),
        ("embedder", "'osnet.onnx'", lambda m: replace(m, embedder="osnet.onnx")),
        ("protocol", "gossip.protocol", lambda m: replace(m, body=Parcel(Epoch(1, 1), 0))),
        ("dimension", "length 3", lambda m: replace(_spoil(m, np.ones(7)), dimension=3)),
        ("dimension", "length", lambda m: _spoil(m, np.ones(7))),
        ("values", "NaN", lambda m: _spoil(m, np.array([1, *[np.nan] * 8]))),
        ("values", "infinity", lambda m: _spoil(m, np.array([1, *[np.inf] * 8]))),
        ("values", "range", lambda m: _spoil(m, -np.ones(9))),
        ("values", "NaN", lambda m: replace(m, view={"c1": np.nan})),
    ],
)
def test_a_bad_message_is_dropped_counted_and_named(cause, named, spoil):
    site = GossipSite(2)
    site.see("c0", 1)
    own = dict(site.expected)
    site.see("c1", 2)
    peer = site.peers["c0"]
    [reply] = site.peers["c1"].receive(peer.tick(0.0)[0], 0.0)
    assert reply.step is ExchangeStep.REPLY and reply.body.shares
    assert peer.receive(spoil(reply), 0.0) == []
    assert peer.validator.refused == {cause: 1}
    assert named in peer.validator.latest[cause]
    assert relative_error(peer.protocol.totals(), own) < 1e-6


def test_a_cameras_own_embeddings_overrule_a_feature_length_taken_from_a_peer():
    site = GossipSite(2)
    site.show("c1", passage_of(900, "c1", np.ones(7)), final(900, 5))
    site.run(2)
    site.see("c0", 1)
    site.run(2)
    assert relative_error(site.peers["c0"].protocol.totals(), site.expected) < 1e-6
    assert site.peers["c0"].validator.refused["dimension"]
