"""A gossip site in one process on a network that misbehaves, and the sums that it should reach."""

from collections import defaultdict
from itertools import count, islice

import numpy as np

from camweave.core.records import Crossing, Embedding, Passage, PassageState, Verdict
from camweave.site.settings.gossip import GossipSettings
from camweave.stages.gossip.camera.learner import CameraLearner
from camweave.stages.gossip.messages import ASSOCIATION, Epoch, ExchangeStep
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.network.transport import LocalTransport
from camweave.stages.gossip.network.validator import Membership
from camweave.stages.gossip.parameters import AveragingParameters
from camweave.stages.gossip.protocols.push_sum import PushSum

MEMORY = 3600.0


def passage_of(passage, camera, feature, time=0.0, state=PassageState.SETTLED):
    end = Crossing(camera, time)
    return Passage(passage, camera, end, end, (Embedding(camera, np.asarray(feature), 1.0),), state)


def final(passage, person, confidence=1.0, alternatives=()):
    return Verdict(passage, 0.0, person, confidence, final=True, alternatives=alternatives)


def final_totals(peer):
    return {key: moments for key, moments in peer.protocol.totals().items() if not key.provisional}


def relative_error(totals, expected):
    """The worst of any person's count, sums and squares, each as a part of its true size."""
    if totals.keys() != expected.keys():
        return np.inf
    errors = [0.0]
    for key, truth in expected.items():
        for part in np.split(np.arange(len(truth)), [1, 1 + len(truth) // 2]):
            errors.append(np.linalg.norm((totals[key] - truth)[part]) / np.linalg.norm(truth[part]))
    return max(errors)


def variance_left_by_a_cycle(nodes, rng, cycles=8):
    """Of the variance between nodes, if in a cycle each exchanges with any one other."""
    key, values = Component(1), rng.normal(size=(nodes, 20))
    peers = [
        PushSum(life, lambda own=own: {key: own}, lambda _: None, AveragingParameters())
        for life, own in enumerate(values)
    ]
    for peer in peers:
        peer.meet(Epoch(0, 0))  # as a newcomer
        peer.meet(Epoch(3, 0))
    for sender in list(range(nodes)) * cycles:
        recipient, body = (sender + rng.integers(1, nodes)) % nodes, peers[sender].receipt("")
        for step in ExchangeStep:
            body = peers[recipient].answer(str(sender), step, body, True)
            sender, recipient = recipient, sender
    after = np.array([peer.held[key] for peer in peers])
    return (after.var(0).sum() / values.var(0).sum()) ** (1 / cycles)


class World:
    """Embeddings of known make: a common mean, a person, a camera's bias, a pose, and noise.

    Each spread is a variance summed over the dimensions.
    """

    def __init__(self, cameras, dimension=32, people=60, seed=0, bias=0.1, pose=0.0, noise=0.1):
        self.rng, self._dimension, self._pose, self._noise = (
            np.random.default_rng(seed),
            dimension,
            pose,
            noise,
        )
        self.mean, self.people = self.draw(1.0), self.draw(0.3, people + 1)
        biases = self.draw(bias, len(cameras))
        self.biases = dict(zip(cameras, biases - biases.mean(0), strict=True))
        self.pose = np.linalg.qr(self.draw(1.0, 2).T)[0].T
        self._passages = count(1)

    def draw(self, spread, *shape):
        return self.rng.normal(0, np.sqrt(spread / self._dimension), (*shape, self._dimension))

    def feature(self, camera, person):
        pose = self.rng.normal(0, np.sqrt(self._pose / 2), 2) @ self.pose
        return self.mean + self.people[person] + self.biases[camera] + pose + self.draw(self._noise)

    def visits(self, number):
        """So many of a camera, a passage and its true verdict, ten seconds apart."""
        for passage in islice(self._passages, number):
            camera = list(self.biases)[self.rng.integers(len(self.biases))]
            person = int(self.rng.integers(1, len(self.people)))
            feature = self.feature(camera, person)
            yield (
                camera,
                passage_of(passage, camera, feature, 10.0 * passage),
                final(passage, person),
            )


def learn(learning, visits):
    """Play visits to a `Learning`, and give the last models that held the site's."""
    latest = None
    for _, passage, verdict in visits:
        learning.observe([passage])
        learning.assign([verdict])
        models = learning.advance(passage.leave.time)
        latest = models if models and models.site else latest
    return latest


class FaultyNetwork(LocalTransport):
    """Loses messages, repeats them, and holds them back for up to five cycles."""

    def __init__(self, cycle_seconds, rng, loss=0.0, repeats=0.0, delays=0.0):
        super().__init__([], cycle_seconds)
        self.cut_off = set()  # addresses that reach only each other
        self.frame_loss = 0.0  # a message is lost with any of its Ethernet frames
        self._rng, self._chances = rng, (loss, repeats, delays)
        self._held, self._cycles = defaultdict(list), 0

    def cycle(self):
        self._cycles += 1
        for message in self._held.pop(self._cycles, ()):
            self._deliver(message)
        super().cycle()

    def carry(self, message):
        lost, repeated, delayed = self._rng.random(3) < self._chances
        frames = 1 + message.size // 1400
        if lost or (self.frame_loss and self._rng.binomial(frames, self.frame_loss)):
            return
        for _ in range(int(repeated) + int(delayed)):
            self._held[self._cycles + int(self._rng.integers(1, 6))].append(message)
        if not delayed:
            self._deliver(message)

    def _deliver(self, message):
        together = (message.sender in self.cut_off) == (message.recipient in self.cut_off)
        if together and message.recipient in self.peers:
            super().carry(message)


class GossipSite:
    """Cameras, by name or as a count, with a `CameraLearner` each. `expected` is summed apart."""

    def __init__(self, cameras, seed=0, dimension=4, faults=(), running=None, **settings):
        self.cameras = [f"c{n}" for n in range(cameras)] if isinstance(cameras, int) else cameras
        self.settings = GossipSettings(**settings)
        self.rng = np.random.default_rng(seed)
        self.network = FaultyNetwork(self.settings.cycle_seconds, self.rng, *faults)
        self.peers, self.learners, self.expected = self.network.peers, {}, {}
        self._dimension, self._passages, self.embeddings = dimension, count(1), 0
        for camera in self.cameras[:running]:
            self.start(camera)

    def start(self, address):
        membership = Membership("site", "colour", self.cameras)
        self.peers[address] = Peer(address, membership, self.settings, MEMORY, self.rng)
        if address != ASSOCIATION:
            self.learners[address] = CameraLearner(self.peers[address], MEMORY)
        return self.learners.get(address)

    def kill(self, address):
        del self.peers[address]
        return self.learners.pop(address, None)

    def show(self, camera, passage=None, verdict=None):
        learner = self.learners[camera]
        learner.em.observe([passage] if passage else [])
        learner.em.assign([verdict] if verdict else [])
        learner.write()

    def see(self, camera, person):
        """One finally judged passage."""
        passage, feature = next(self._passages), self.rng.normal(person, 1, self._dimension)
        confidence = self.rng.uniform(0.5, 1)
        self.show(camera, passage_of(passage, camera, feature), final(passage, person, confidence))
        feature = feature - self.learners[camera].em.bias.offset
        moments = confidence * np.array([1, *feature, *feature**2])
        self.expected[Component(person)] = self.expected.get(Component(person), 0) + moments

    def crowd(self, passages, people=3):
        cameras = list(self.learners)
        for number in range(passages):
            self.see(cameras[self.rng.integers(len(cameras))], 1 + number % people)

    def populate(self, world, passages):
        """Finally judged passages, for `learn`."""
        for visit in world.visits(passages):
            self.show(*visit)
        self.embeddings += passages

    def learn(self, limit=400, tolerance=0.05):
        """The cycles until every peer's model is of all embeddings."""
        for cycles in range(limit):
            counts = [getattr(peer.newscast.model, "embeddings", 0) for peer in self.peers.values()]
            if np.allclose(counts, self.embeddings, rtol=tolerance):
                return cycles
            self.live(1)
        raise AssertionError(f"after {limit} cycles the models are of {counts} embeddings")

    def agrees(self, tolerance=1e-3):
        totals = map(final_totals, self.peers.values())
        return all(relative_error(table, self.expected) <= tolerance for table in totals)

    def error(self):
        return max(relative_error(final_totals(p), self.expected) for p in self.peers.values())

    def run(self, cycles):
        for _ in range(cycles):
            self.network.cycle()

    def live(self, cycles):
        """As `run`, with the learners pacing the EM as live nodes do. Gives their own labels."""
        labels = {}
        for _ in range(cycles):
            for learner in self.learners.values():
                labels |= {v.passage: v.person for v in learner.advance(self.network.now)}
            self.network.cycle()
        return labels

    def converge(self, limit=400):
        """The cycles until every peer is within 1e-3 of `expected`."""
        for cycles in range(limit):
            if self.agrees():
                return cycles
            self.network.cycle()
        raise AssertionError(f"after {limit} cycles the error is still {self.error():.2g}")
