"""The stages wired in one process."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from camweave.core.clock import Presence
from camweave.core.records import (
    CameraTracks,
    Estimates,
    Frame,
    Network,
    Person,
    PlaceUpdate,
    Verdict,
)
from camweave.runtime.camera import CameraChain
from camweave.runtime.identity import IdentityChain, identifier_for
from camweave.runtime.learning import learning_for
from camweave.runtime.place import PlaceChain
from camweave.site.site import Site


class Step(NamedTuple):
    """One place's news, and the verdicts that followed from it."""

    update: PlaceUpdate
    verdicts: list[Verdict]


class Pipeline:
    """Takes frames in time order and tells who is where. With `causal`, nothing is smoothed."""

    def __init__(
        self, site: Site, detector: str | Network, embedder: str | Network, causal: bool = False
    ) -> None:
        settings = site.settings
        self._cameras = {
            camera: CameraChain(site, camera, detector, embedder, ids, causal)
            for camera, ids in _share_ids(list(settings.cameras))
        }
        self._places = {
            place: PlaceChain(site, place, ids, causal)
            for place, ids in _share_ids(list(site.places))
        }
        self.identity = IdentityChain(identifier_for(site, itertools.count(1)))
        self._learning = learning_for(site)
        self._site = site
        self._presence = Presence()

    def push(self, frames: Sequence[Frame], pool: Executor | None = None) -> list[Step]:
        """Take a round of frames, at most one a camera. A pool changes only the speed."""
        run = pool.map if pool and len(frames) > 1 else map
        outputs = list(run(lambda frame: self._cameras[frame.camera].push(frame), frames))
        steps = [
            self._fuse(f.camera, estimates) for f, estimates in zip(frames, outputs, strict=True)
        ]
        now = self.identity.timeline.now
        for place in dict.fromkeys(step.update.place for step in steps if step.update.filtered):
            self._presence.beat(place, now)
            for hint in self._places[place].hints():
                self._cameras[hint.camera].hint(hint)
        for place in self._presence.end(now):
            steps += self._close(place)
        return steps

    def flush(self) -> list[Step]:
        """End every track and give the final verdicts."""
        steps = [step for place in self._places for step in self._close(place)]
        steps[-1].verdicts.extend(self.identity.flush())
        return steps

    def people(self) -> list[Person]:
        """Everyone in view now."""
        places = self._presence.current(self.identity.timeline.now)
        return [person for place in places for person in self.identity.people(place)]

    def health(self) -> dict[str, dict[str, float]]:
        """For each camera: what was counted, any tampering, and what fusion learned about it."""
        chains = self._cameras
        return {
            camera: {**chains[camera].counts, **chains[camera].tamper.figures, **learned}
            for place in self._places.values()
            for camera, learned in place.health().items()
        }

    def _fuse(self, camera: str, estimates: Estimates[CameraTracks]) -> Step:
        return self._identify(self._places[self._site.place_of[camera]].push(estimates))

    def _close(self, place: str) -> list[Step]:
        steps = [self._fuse(c, self._cameras[c].flush()) for c in self._site.places[place]]
        steps.append(self._identify(self._places[place].flush()))
        return steps

    def _identify(self, update: PlaceUpdate) -> Step:
        if not update:
            return Step(update, [])
        verdicts = self.identity.push(update)
        self.identity.learn(self._learning, update, verdicts)
        return Step(update, verdicts)


def _share_ids(names: Sequence[str]) -> Iterator[tuple[str, Iterator[int]]]:
    """Disjoint ids for each name, so that none depends on which thread came first."""
    return ((name, itertools.count(n, len(names))) for n, name in enumerate(names, 1))
