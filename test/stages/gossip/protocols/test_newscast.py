"""The site's model, learned by live peers on a network that misbehaves."""

from dataclasses import replace

import numpy as np
import pytest

from camweave.core.records import Bias, Verdict
from camweave.stages.gossip.messages import ASSOCIATION, Pieces
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.reader import ModelReader
from gossiping import GossipSite, World, passage_of

both = pytest.mark.parametrize("protocol", ["sharing", "averaging"])


def peopled(cameras=4, passages=40, dimension=32, **options):
    site = GossipSite(cameras, **options)
    site.start(ASSOCIATION)
    site.populate(World(site.cameras, dimension, people=5), passages)
    return site


@both
@pytest.mark.parametrize("faults", [(), (0.3, 0.2, 0.2)])
def test_every_peer_comes_by_the_model_of_all_embeddings(protocol, faults):
    site = peopled(protocol=protocol, faults=faults)
    cycles = site.learn()
    assert cycles * site.settings.cycle_seconds < 30
    site.live(200)
    models = ModelReader(site.peers[ASSOCIATION]).read()
    assert models.biases.keys() == set(site.cameras)
    for peer in site.peers.values():
        assert peer.newscast.model.within == pytest.approx(models.site.within, rel=0.1)


def test_long_statistics_arrive_in_pieces_though_30_percent_of_frames_are_lost():
    site = peopled(dimension=512)
    site.network.frame_loss = 0.3
    seconds = site.learn() * site.settings.cycle_seconds
    assert seconds < 60
    assert max(p.bytes_sent for p in site.peers.values()) < 250_000 * (seconds + 1)


def test_a_small_budget_only_slows_the_learning():
    site = peopled(3, dimension=512, bytes_per_second=10_000)
    seconds = site.learn(2000) * site.settings.cycle_seconds
    assert max(p.bytes_sent for p in site.peers.values()) < 10_000 * (seconds + 1) + 5000


def test_without_news_the_peers_are_nearly_idle():
    site = peopled(dimension=512)
    site.live(60)
    peer = site.peers["c0"]
    sent, iterations = peer.bytes_sent, peer.newscast.iterations
    site.live(240)
    assert 2 <= peer.newscast.iterations - iterations <= 5
    assert (peer.bytes_sent - sent) / 120 < 30_000


def test_each_side_of_a_partition_learns_for_itself_and_then_from_all():
    site = peopled()
    site.learn()
    site.network.cut_off = {"c0", "c1"}
    site.live(150)
    apart = sum(site.learners[camera].em.count for camera in ("c0", "c1"))
    assert site.peers["c0"].newscast.model.embeddings == pytest.approx(apart, rel=0.05)
    site.network.cut_off = set()
    site.learn()


def test_a_site_restarted_from_its_state_files_keeps_its_model():
    site = peopled()
    site.live(100)
    before = ModelReader(site.peers[ASSOCIATION]).read()
    for camera in site.cameras:
        snapshot = site.kill(camera).snapshot()
        site.start(camera).restore(snapshot, site.network.now)
    site.start(ASSOCIATION)
    site.learn()
    after = ModelReader(site.peers[ASSOCIATION]).read()
    assert after.site.within == pytest.approx(before.site.within, rel=0.05)
    np.testing.assert_allclose(after.biases["c0"].offset, before.biases["c0"].offset, atol=0.02)


@both
@pytest.mark.parametrize("saved", [True, False])
def test_a_restarted_camera_does_not_leave_its_provisional_sums_counted_twice(protocol, saved):
    site, passage = GossipSite(3, protocol=protocol), passage_of(1, "c0", np.ones(4))
    for person in (5, 6, 7):  # so that the first life has the higher version
        site.show("c0", passage, Verdict(1, 0.0, person, 1.0))
    site.run(60)
    snapshot = site.kill("c0").snapshot()
    learner = site.start("c0")
    if saved:
        learner.restore(snapshot, site.network.now)
    site.show("c0", passage, Verdict(1, 0.0, 7, 1.0))
    site.run(80)
    for peer in site.peers.values():
        assert peer.protocol.totals()[Component(7, True)][0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("cause", "spoil"),
    [
        ("values", lambda b: {"values": b.values * np.nan}),
        ("values", lambda b: {"parcel": b.parcel._replace(weight=2.0)}),
        ("values", lambda b: {"bias": Bias(np.full(32, np.inf), 0.5)}),
        ("dimension", lambda b: {"length": 2**31}),
        ("dimension", lambda b: {"first": 10**6}),
        ("dimension", lambda b: {"values": b.values[:100]}),
        ("dimension", lambda b: {"lacking": [60_000]}),
        ("dimension", lambda b: {"bias": Bias(np.ones(3), 0.5)}),
    ],
)
def test_bad_statistics_are_dropped_and_counted(cause, spoil):
    site, sent = peopled(), []
    carry = site.network.carry
    site.network.carry = lambda message: (sent.append(message), carry(message))
    site.learn()
    message = next(m for m in sent if isinstance(m.body, Pieces) and len(m.body.values))
    peer, bad = site.peers[message.recipient], message.body._replace(**spoil(message.body))
    assert peer.receive(replace(message, body=bad), site.network.now) == []
    assert peer.validator.refused == {cause: 1}


def test_finite_nonsense_in_a_parcel_spoils_no_model():
    site, rng = peopled(), np.random.default_rng(0)
    carry = site.network.carry

    def garbled(message):
        if isinstance(body := message.body, Pieces):
            values = rng.uniform(0, 1e30, len(body.values)).astype(np.float32)
            message = replace(message, body=body._replace(values=values))
        carry(message)

    site.learn()
    site.network.carry = garbled
    site.live(80)
    site.network.carry = carry
    site.live(200)
    for peer in site.peers.values():
        assert peer.newscast.model.within == pytest.approx(0.1, rel=0.5)
