"""The stages wired in one process."""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, Protocol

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
from camweave.runtime.clocks import ClockChain, ClockChange
from camweave.runtime.identity import IdentityChain, identifier_for, once_each
from camweave.runtime.learning import learning_for
from camweave.runtime.place import PlaceChain
from camweave.site.site import Site
from camweave.stages.sync.queue import Corrected

log = logging.getLogger(__name__)

_REFINING_SECONDS = 60.0  # from finding an offset to fusing again, in which it gets sharper

Round = list[tuple[str, Estimates[CameraTracks]]]
"""One step of each of some cameras, by their own stamps."""


class Step(NamedTuple):
    """One place's news, and the verdicts that followed from it."""

    update: PlaceUpdate
    verdicts: list[Verdict]


class Tape(Protocol):
    """Keeps rounds, to give them again."""

    @property
    def full(self) -> bool: ...

    def append(self, round_: Round) -> None: ...

    def __iter__(self) -> Iterator[Round]: ...

    def close(self) -> None: ...


class Pipeline:
    """Takes frames in time order and tells who is where. With `causal`, nothing is smoothed.

    Given a `tape`, it keeps the cameras' tracks until their clocks are known: see `look_back`.
    """

    def __init__(
        self,
        site: Site,
        detector: str | Network,
        embedder: str | Network,
        causal: bool = False,
        tape: Tape | None = None,
    ) -> None:
        self._cameras = {
            camera: CameraChain(site, camera, detector, embedder, ids, causal)
            for camera, ids in _share_ids(list(site.settings.cameras))
        }
        self._site, self._causal = site, causal
        self._clocks = ClockChain(site, site.places)
        self._tape = None if self._clocks.agreed else tape
        self._first_change = math.inf  # of a clock, on the timeline
        self._logged: set[tuple[str, str]] = set()
        self._start()

    def push(self, frames: Sequence[Frame], pool: Executor | None = None) -> list[Step]:
        """Take a round of frames, at most one a camera. A pool changes only the speed."""
        run = pool.map if pool and len(frames) > 1 else map
        round_ = list(run(lambda f: (f.camera, self._cameras[f.camera].push(f)), frames))
        steps = self._take(round_)
        answering = self._answering(steps)
        for place in answering:
            for hint in self._places[place].hints():
                self._cameras[hint.camera].hint(self._clocks.to_camera(hint))
        for place in self._presence.end(self.identity.timeline.now):
            steps += self._flush_cameras(place) + self._close(place)
        self._log_warnings(answering)
        return steps

    def look_back(self, last_chance: bool = False) -> Iterator[Step] | None:
        """Once the clocks are known, if any was off: steps that replace all those given so far.

        They are to be taken before the next push. Nothing is detected again.
        """
        if self._tape is None:
            return None
        overdue = self.identity.timeline.now > self._first_change + _REFINING_SECONDS
        if not (last_chance or overdue or self._tape.full or self._clocks.agreed):
            return None
        tape, self._tape = self._tape, None
        self._clocks.conclude()
        if self._clocks.offsets or self._first_change < math.inf:
            return self._fuse_again(tape)
        tape.close()
        self._log_warnings(self._places)
        return None

    def flush(self) -> list[Step]:
        """End every track and give the final verdicts."""
        steps = self._fuse(self._clocks.release(*self._places))
        for place in self._places:
            steps += self._flush_cameras(place) + self._close(place)
        steps[-1].verdicts.extend(self.identity.flush())
        return steps

    def people(self) -> list[Person]:
        """Everyone in view now."""
        places = self._presence.current(self.identity.timeline.now)
        return once_each(person for place in places for person in self.identity.people(place))

    def health(self) -> dict[str, dict[str, float]]:
        """For each camera: what was counted, any tampering, and what was learned about it."""
        chains, clocks = self._cameras, self._clocks.health()
        return {
            name: {**chains[name].counts, **chains[name].tamper.figures, **learned}
            | clocks.get(name, {})
            for place in self._places.values()
            for name, learned in place.health().items()
        }

    def warnings(self) -> list[str]:
        """A sentence for each clock that is off, and for each camera that was found amiss."""
        doubts = filter(None, (camera.stature.doubt for camera in self._cameras.values()))
        return [*doubts, *self._warnings(self._places).values()]

    def _start(self) -> None:
        site = self._site
        self._places = {
            place: PlaceChain(site, place, ids, self._causal)
            for place, ids in _share_ids(list(site.places))
        }
        self.identity = IdentityChain(site, identifier_for(site, itertools.count(1)))
        self.learning = learning_for(site)
        self._presence = Presence()

    def _fuse_again(self, tape: Tape) -> Iterator[Step]:
        self._start()
        self._clocks.rewind()
        for round_ in tape:
            steps = self._fuse(step for output in round_ for step in self._clocks.correct(*output))
            self._log_warnings(self._answering(steps))
            yield from steps
            for place in self._presence.end(self.identity.timeline.now):
                yield from self._close(place)
        tape.close()

    def _take(self, round_: Round) -> list[Step]:
        if self._tape is not None:
            self._tape.append(round_)
        return self._fuse(event for output in round_ for event in self._clocks.push(*output))

    def _fuse(self, events: Iterable[Corrected | ClockChange]) -> list[Step]:
        steps = []
        for event in events:
            if isinstance(event, ClockChange):
                self._first_change = min(self._first_change, self.identity.timeline.now)
                self._logged -= {("clock", camera) for camera in event.cameras}
                self._logged -= {("fusion", camera) for camera in self._site.places[event.place]}
                update = self._places[event.place].change_clocks(event.newest)
            else:
                update = self._places[self._site.place_of[event.camera]].push(event.estimates)
            steps.append(self._identify(update))
        return steps

    def _answering(self, steps: list[Step]) -> list[str]:
        """The places with a new instant among these steps, which are noted as present."""
        places = list(dict.fromkeys(step.update.place for step in steps if step.update.filtered))
        for place in places:
            self._presence.beat(place, self.identity.timeline.now)
        return places

    def _flush_cameras(self, place: str) -> list[Step]:
        return self._take([(c, self._cameras[c].flush()) for c in self._site.places[place]])

    def _close(self, place: str) -> list[Step]:
        steps = self._fuse(self._clocks.release(place))
        return [*steps, self._identify(self._places[place].flush())]

    def _identify(self, update: PlaceUpdate) -> Step:
        if not update:
            return Step(update, [])
        verdicts = self.identity.push(update)
        self.identity.learn(self.learning, update, verdicts)
        return Step(update, verdicts)

    def _warnings(self, places: Iterable[str]) -> dict[tuple[str, str], str]:
        sentences = {("clock", camera): text for camera, text in self._clocks.warnings().items()}
        for place in map(self._places.__getitem__, places):
            sentences |= {("left out", camera): text for camera, text in place.left_out.items()}
            sentences |= {("fusion", c): text for c, text in place.warnings(past=True).items()}
        return sentences

    def _log_warnings(self, places: Iterable[str]) -> None:
        """Not while the tape runs: fusing again may sharpen an offset, or clear a camera."""
        for key, sentence in self._warnings(places).items():
            if self._tape is None and key not in self._logged:
                self._logged.add(key)
                log.warning(sentence)


def _share_ids(names: Sequence[str]) -> Iterator[tuple[str, Iterator[int]]]:
    """Disjoint ids for each name, so that none depends on which thread came first."""
    return ((name, itertools.count(n, len(names))) for n, name in enumerate(names, 1))
