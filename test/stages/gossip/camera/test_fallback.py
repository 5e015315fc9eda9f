from collections import defaultdict

import numpy as np
import pytest

from camweave.core.records import PassageState, Verdict
from camweave.stages.gossip.camera.fallback import FIRST_PROVISIONAL_ID
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.moments import to_models
from gossiping import GossipSite, final, passage_of


class Building:
    """Three cameras and six people, of whom association has finally judged the first three."""

    def __init__(self, protocol="sharing"):
        self.site = GossipSite(3, protocol=protocol)
        self.site.start(ASSOCIATION)
        self.people = self.site.rng.normal(size=(7, 64))
        self.labels, self._passage = {}, 0
        self.settle = 40 if protocol == "sharing" else 120
        for person in (1, 2, 3):
            for camera in ("c0", "c1"):
                self.site.show(camera, verdict=final(self.passes(camera, person), person))
        self.wait()

    def passes(self, camera, person, state=PassageState.SETTLED):
        self._passage += 1
        feature = self.people[person] + self.site.rng.normal(0, 0.4, 64)
        passage = passage_of(self._passage, camera, feature, self._passage, state)
        self.site.show(camera, passage)
        return self._passage

    def wait(self):
        self.labels |= self.site.live(self.settle)


def test_cameras_keep_quiet_while_association_is_up():
    building = Building()
    building.passes("c0", 1)
    building.wait()
    assert building.labels == {}


@pytest.mark.parametrize("protocol", ["sharing", "averaging"])
def test_without_association_known_people_keep_their_ids_and_newcomers_are_learned(protocol):
    building = Building(protocol)
    building.site.kill(ASSOCIATION)
    known = {building.passes("c2", person): person for person in (1, 2, 3)}
    first = building.passes("c0", 4)
    building.wait()
    second = building.passes("c1", 4, PassageState.RUNNING)
    building.wait()
    assert {passage: building.labels[passage] for passage in known} == known
    assert building.labels[first] == building.labels[second] >= FIRST_PROVISIONAL_ID


def test_one_person_born_at_several_cameras_of_a_split_network_is_merged():
    building = Building()
    building.site.kill(ASSOCIATION)
    building.site.network.cut_off = {"c0"}
    truth = {building.passes(c, p): p for p in (4, 5) for c in ("c0", "c0", "c1", "c2")}
    building.wait()
    assert len({building.labels[passage] for passage in truth}) == 4
    building.site.network.cut_off = set()
    building.wait()
    ids = defaultdict(set)
    for passage, person in truth.items():
        ids[person].add(building.labels[passage])
    assert len(ids[4]) == len(ids[5]) == 1 and ids[4] != ids[5]


def test_someone_whom_association_had_only_just_named_is_recognised_elsewhere():
    building = Building()
    building.site.show("c0", verdict=Verdict(building.passes("c0", 5), 0.0, 55, 1.0))
    building.site.kill(ASSOCIATION)
    passage = building.passes("c1", 5)
    building.wait()
    assert building.labels[passage] == 55


def test_association_returns_to_models_without_guesses_in_them_and_learning_goes_on():
    building = Building()
    site = building.site
    site.kill(ASSOCIATION)
    passage = building.passes("c0", 1)
    building.passes("c1", 6)
    building.wait()
    site.start(ASSOCIATION)
    site.show("c0", verdict=final(passage, 2))
    building.wait()
    reader = site.peers[ASSOCIATION].protocol
    models = to_models(reader.changes())
    assert (models.people.tolist(), models.counts.tolist()) == ([1, 2, 3], [2, 3, 2])
    guessed = [moments for key, moments in reader.totals().items() if key.provisional]
    assert guessed and not np.any(guessed)
