import numpy as np
import pytest

from camweave.runtime.learning import learner_for
from camweave.stages.gossip.network.transport import LocalTransport
from gossiping import World
from making import site_of

CAMERAS = ["a", "b", "c", "d"]


def log_odds_by(kind, **gossip):
    """After seven iterations on the true labels. The first passage is alone as person 0."""
    _, passages, verdicts = zip(*World(CAMERAS, people=5).visits(40), strict=True)
    truth = np.array([0, *(verdict.person for verdict in verdicts[1:])])
    site = site_of({camera: {} for camera in CAMERAS}, learning=kind, gossip=gossip)
    learn = learner_for(site, passages)
    return [learn(np.eye(6)[truth]) for _ in range(7)][-1], truth, verdicts[0].person


@pytest.mark.parametrize("protocol", ["sharing", "averaging"])
def test_cameras_that_gossip_score_their_embeddings_as_central_learning_does(protocol):
    central, truth, _ = log_odds_by("central")
    assert central[1:, 1:].argmax(1).tolist() == (truth[1:] - 1).tolist()
    np.testing.assert_allclose(log_odds_by("gossip", protocol=protocol)[0], central, atol=0.5)


def test_an_embedding_is_no_evidence_for_itself():
    log_odds, _, really = log_odds_by("central")
    assert log_odds[0, 0] == 0
    assert log_odds[0].argmax() == really


def test_the_offline_methods_learn_nothing_if_no_message_is_carried(monkeypatch):
    monkeypatch.setattr(LocalTransport, "carry", lambda *_: None)
    assert (
        log_odds_by("gossip")[0].argmax(1).tolist() != log_odds_by("central")[0].argmax(1).tolist()
    )
