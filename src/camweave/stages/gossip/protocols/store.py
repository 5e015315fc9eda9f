"""The newest share of each origin in each component."""

from collections.abc import Iterable, Mapping

import numpy as np

from camweave.core.records import Floats
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.messages import Share, camera_of
from camweave.stages.gossip.moments import Component, MomentTable


class ShareStore:
    """Only its origin writes a share, and a newer one replaces it, so copies do no harm.

    Of one camera's lives, only the one with the highest version has its provisional shares counted.
    """

    def __init__(self, forget_seconds: float, most_components: int) -> None:
        self.versions: dict[int, int] = {}  # the version vector: the newest, by origin
        self._logs: dict[int, dict[Component, Share]] = {}  # each in order of version
        self._shares: dict[Component, dict[int, Share]] = {}  # the same shares, then by origin
        self._lives: dict[int, set[int]] = {}  # the origins, by camera
        self._superseded: set[int] = set()
        self._sums: MomentTable = {}  # the totals worked out lately
        self._unread: set[Component] = set()
        self._components: Expiry[Component] = Expiry(forget_seconds, most_components)
        # An origin's version outlives its shares, or slower peers would hand them back.
        self._emptied: Expiry[int] = Expiry(forget_seconds, most_components)

    def add(self, origin: int, table: MomentTable) -> None:
        """As `origin`, add to its shares."""
        for component, moments in table.items():
            before = self._logs.get(origin, {}).get(component)
            self.put(origin, component, moments + before.moments if before else moments)

    def put(self, origin: int, component: Component, moments: Floats) -> None:
        """As `origin`, replace its share."""
        lives = self._lives.get(camera_of(origin), ())
        version = max(map(self.versions.__getitem__, lives), default=0) + 1
        self.merge([Share(component, moments.astype(np.float32), origin, version)])

    def stay_current(self, origin: int) -> None:
        """As `origin`, outbid the versions of earlier lives that have come to light."""
        if (log := self._logs.get(origin)) and origin in self._superseded:
            share = next(reversed(log.values()))
            self.put(origin, share.component, share.moments)

    def merge(self, shares: Iterable[Share]) -> None:
        """Take shares that follow on from `versions`, each origin's in order."""
        for share in shares:
            origin, component = share.origin, share.component
            if share.version > self.versions.get(origin, 0):
                self.versions[origin] = share.version
                if (log := self._logs.get(origin)) is None:
                    log = self._logs[origin] = {}
                    self._lives.setdefault(camera_of(origin), set()).add(origin)
                log.pop(component, None)
                log[component] = self._shares.setdefault(component, {})[origin] = share
                self._sums.pop(component, None)
                self.touch(component)
                if len(lives := self._lives[camera_of(origin)]) > 1:
                    self._superseded |= lives
                    self._superseded.remove(max(lives, key=lambda o: (self.versions[o], o)))
                    self._sums.clear()

    def touch(self, component: Component) -> None:
        """Note that a component has changed."""
        self._components.renew(component)
        self._unread.add(component)

    def newer(self, versions: Mapping[int, int]) -> list[list[Share]]:
        """For each origin that a reader lags on, the shares that it lacks, oldest first."""
        runs = []
        for origin, version in self.versions.items():
            if version > (known := versions.get(origin, 0)):
                run = []
                for share in reversed(self._logs[origin].values()):
                    if share.version <= known:
                        break
                    run.append(share)
                runs.append(run[::-1])
        return runs

    def written_by(self, origin: int) -> MomentTable:
        return {key: share.moments for key, share in self._logs.get(origin, {}).items()}

    def totals(self) -> MomentTable:
        """Each component's sum over all origins."""
        return self._totals(self._shares)

    def foreign(self, origin: int, components: Iterable[Component]) -> MomentTable:
        """These components' sums over all origins but one."""
        totals = self._totals(components)
        for component in totals.keys() & self._logs.get(origin, ()):
            if not (component.provisional and origin in self._superseded):
                totals[component] = totals[component] - self._logs[origin][component].moments
        return totals

    def changes(self) -> MomentTable:
        """The finally judged totals that changed since the last call."""
        unread, self._unread = self._unread, set()
        return self._totals(component for component in unread if not component.provisional)

    def count(self) -> float:
        """How many finally judged embeddings the shares add up to."""
        shares = (share for log in self._logs.values() for share in log.values())
        return sum(float(s.moments[0]) for s in shares if not s.component.provisional)

    def forget(self, now: float) -> None:
        """Drop the components that no origin has changed for too long."""
        self._sums.clear()
        for origin in self._emptied.expired(now):
            if not self._logs[origin]:
                del self._logs[origin], self.versions[origin]
                self._superseded.discard(origin)
                self._lives[camera_of(origin)].remove(origin)
                if not self._lives[camera_of(origin)]:
                    del self._lives[camera_of(origin)]
        for component in self._components.expired(now):
            self._unread.discard(component)
            for origin in self._shares.pop(component, ()):
                del self._logs[origin][component]
                if not self._logs[origin]:
                    self._emptied.renew(origin)

    def _totals(self, components: Iterable[Component]) -> MomentTable:
        totals: MomentTable = {}
        for component in components:
            total = self._sums.get(component)
            if total is None and (shares := self._shares.get(component)):
                stale = self._superseded if component.provisional else ()
                rows = [share.moments for origin, share in shares.items() if origin not in stale]
                # Single precision adds up almost exactly in double, so order does not show.
                if rows:
                    total = self._sums[component] = np.array(rows).sum(0, dtype=float)
            if total is not None:
                totals[component] = total
        return totals
