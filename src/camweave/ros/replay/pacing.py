"""The player's account of what each node has been sent and has dealt with."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from camweave.ros.launch.plan import NodeSpec
from camweave.ros.messages.names import node_name
from camweave.site.site import Site

# A node that is owed messages, yet idle for this many heartbeats, lost them in a restart.
_IDLE_BEATS = 3


class Progress(Protocol):
    node: str
    taken: int
    published: int
    listeners: int
    next_time: float
    idle: bool
    drained: bool


class Ledger:
    """Works out each node's backlog from the counts that the nodes report."""

    TIERS = ("camera", "fusion", "association", "recorder")

    def __init__(self, site: Site, nodes: Sequence[NodeSpec]) -> None:
        self.tiers = {t: [node_name(*n) for n in nodes if n.kind == t] for t in self.TIERS}
        self.latest: dict[str, Progress] = {}
        self._feeders = {name: [f"to {name}"] for name in self.tiers["camera"]}
        for place, cameras in site.places.items():
            self._feeders[node_name("fusion", place)] = [node_name("camera", c) for c in cameras]
        self._feeders["association"] = self.tiers["fusion"]
        for recorder in self.tiers["recorder"]:
            self._feeders[recorder] = [*self.tiers["fusion"], "association"]
        self._taken: Counter[str] = Counter()
        self._published: Counter[str] = Counter()
        self._idle: Counter[str] = Counter()

    def sent(self, camera: str) -> None:
        self._published[f"to {node_name('camera', camera)}"] += 1

    def note(self, progress: Progress) -> int:
        """Take in a report. Give the number of messages that it shows to be lost."""
        name, before = progress.node, self.latest.get(progress.node)
        if name not in self._feeders:
            return 0
        self.latest[name] = progress
        if before and progress.taken < before.taken:
            before = None  # restarted
        taken = progress.taken - (before.taken if before else 0)
        self._taken[name] += taken
        self._published[name] += progress.published - (before.published if before else 0)
        owed = self.backlog(name)
        self._idle[name] = 0 if taken or owed <= 0 else self._idle[name] + progress.idle
        if self._idle[name] < _IDLE_BEATS:
            return 0
        self._taken[name] += owed
        return owed

    def backlog(self, name: str) -> int:
        return sum(self._published[feeder] for feeder in self._feeders[name]) - self._taken[name]

    def connected(self) -> bool:
        """Whether every node is up and has found all who listen to it."""
        wanted = Counter(feeder for feeders in self._feeders.values() for feeder in feeders)
        return all(
            n in self.latest and self.latest[n].listeners >= wanted[n] for n in self._feeders
        )

    def within(self, rounds: int) -> bool:
        """Whether the cameras are done and no other node is more than `rounds` behind."""
        return all(
            self.backlog(name) <= (0 if name in self.tiers["camera"] else rounds * len(feeders))
            for name, feeders in self._feeders.items()
        )

    def drained(self, tier: str) -> bool:
        return all(self.latest[name].drained for name in self.tiers[tier])
