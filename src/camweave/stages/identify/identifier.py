"""Joins passages into people, online and in an open world."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from camweave.core.records import Ints, Models, Passage, PassageState, Verdict
from camweave.site.camera_model import View
from camweave.site.settings.identify import IdentifySettings
from camweave.site.settings.site import Link
from camweave.stages.identify import sampler, saving
from camweave.stages.identify.experience import Experience
from camweave.stages.identify.gallery import Gallery
from camweave.stages.identify.offline.decide import decide
from camweave.stages.identify.offline.solve import Learner, check_size
from camweave.stages.identify.review import QUICK, THOROUGH, Outcome, note_absences, review
from camweave.stages.identify.rows import CANDIDATES, Arrays
from camweave.stages.identify.travel import Travel
from camweave.stages.identify.window import Window
from camweave.stages.identify.zones import Zones

MOST_OPEN = 3000
# A review costs in proportion to the open passages, so their number sets the interval.
_SECONDS_A_PASSAGE, _SOONEST, _LATEST = 0.05, 0.4, 100.0
_BATCH_SHARE = 0.2  # of the time for revision
_MOST_REPORTS = 1500  # between reviews
_SILENT_SECONDS = 60.0  # after which a passage that is not reported is taken to have ended
_CONFIDENCE_STEP = 0.2  # a smaller change is not worth a verdict
_LEAST_SHARE = 0.05
_CLOSED_KEPT = 10_000


class Identifier:
    """Names each passage at once, revises with hindsight, and closes it with one final verdict."""

    def __init__(
        self,
        places: Mapping[str, Sequence[str]],
        views: Mapping[str, View],
        links: Sequence[Link],
        settings: IdentifySettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        learner: Learner | None = None,
    ) -> None:
        """An offline method needs a `learner`. Until `flush`, the online method stands in."""
        self._learner = None if settings.method == "online" else learner
        if settings.method != "online" and learner is None:
            raise ValueError(f"the method {settings.method} needs a learner")
        zones = Zones(places, views)
        self._window = Window(zones, Travel(zones, links, settings.missed_cameras), settings.people)
        self._gallery, self._experience = Gallery(self._window), Experience(self._window)
        self._settings, self._ids, self._rng = settings, ids, rng
        self._last_id = 0
        self._now = self._reviewed = -math.inf
        self._reports = 0  # since the last review
        self._unreviewed: set[int] = set()  # passages
        self._restored: set[int] = set()  # passages whose verdict this process has yet to give
        self._closed: dict[int, None] = {}
        self._outcome: Outcome | None = None

    def push(self, passages: Sequence[Passage], now: float) -> list[Verdict]:
        """Take the passages that changed, and give the verdicts that did."""
        if now < self._now:  # restored from a run whose clock was further on
            saving.shift(self._window, now - self._now - _SILENT_SECONDS)
        self._now, verdicts = now, []
        for passage in passages:
            if passage.id not in self._closed:
                verdicts += self._take(passage)
            if passage.id in self._restored:
                verdicts += self._repeat(passage.id)
        interval = min(_SECONDS_A_PASSAGE * len(self._window.open) + _SOONEST, _LATEST)
        if now >= self._reviewed + interval or self._reports >= _MOST_REPORTS:
            verdicts += self._step()
        return verdicts

    def set_models(self, models: Models) -> None:
        """Take the learned appearance models of some or all people."""
        self._gallery.take(models)

    def flush(self) -> list[Verdict]:
        """Give every open passage its final verdict."""
        window, order = self._window, self._window.open_rows()
        if not len(order):
            return []
        verdicts = self._review(order, THOROUGH)
        self._experience.fit(order, self._now)
        verdicts += self._review(order, THOROUGH)
        if self._learner:
            outcome = decide(window, order, self._settings, self._learner, self._rng)
            verdicts += self._name(order, outcome)
        verdicts += self._close(order)
        self._tidy()
        return verdicts

    def links(self) -> list[Link]:
        """The site's links as they are now known."""
        return self._window.travel.links()

    def knowledge(self) -> Arrays:
        """What was learned about the site, without any person."""
        return saving.save_models(self._window, self._experience)

    def adopt(self, knowledge: Arrays) -> None:
        """Start from an earlier run's `knowledge`, which stands until this run has seen as much."""
        saving.load_models(knowledge, self._window, self._experience)

    def snapshot(self) -> Arrays:
        """All that `restore` needs to carry on."""
        progress = {"now": np.array(self._now), "last_id": np.array(self._last_id)}
        return {**self.knowledge(), **saving.save_people(self._window), **progress}

    def restore(self, snapshot: Arrays) -> None:
        """Carry on from a snapshot, before any push. Raises ValueError if it does not fit."""
        self.adopt(snapshot)
        saving.load_people(snapshot, self._window)
        self._experience.keep_looks(np.flatnonzero(self._window.rows["final"]))
        self._now, self._last_id = float(snapshot["now"]), int(snapshot["last_id"])
        self._reports, self._restored = len(self._window.open), set(self._window.open)
        self._tidy()

    def _take(self, passage: Passage) -> list[Verdict]:
        window = self._window
        self._reports += 1
        if passage.state is PassageState.WITHDRAWN:
            return [self._withdraw(passage.id)]
        if passage.id not in window.open:
            self._unreviewed.add(passage.id)
        row = window.write(passage, self._now)
        if self._experience.scant and window.looks[row]:
            self._experience.fit_metric(window.open_rows())
        before, after = window.rows["before"], window.rows["after"]
        verdicts = []
        while after[row] and window.clash(row, after[row]):
            verdicts += self._place(int(after[row]))
        fresh = passage.id in self._unreviewed and not after[row]
        if fresh or window.clash(before[row], row):
            return verdicts + self._place(row)
        window.join(row, int(after[row]))
        return verdicts

    def _repeat(self, passage: int) -> list[Verdict]:
        self._restored.remove(passage)
        entry = self._window.rows[self._window.open.get(passage, 0)]
        verdict = Verdict(passage, self._now, int(entry["person"]), float(entry["confidence"]))
        return [verdict] if verdict.person else []

    def _place(self, row: int) -> list[Verdict]:
        """Put a row at the end of the chain that it fits best, or let it start one."""
        window = self._window
        entry = window.rows[row]
        alone = not (entry["before"] or entry["after"])
        window.detach(row)
        end, confidence = sampler.best_continuation(window.chains, row, CANDIDATES)
        window.join(end, row)
        if end:
            return self._judge(row, int(window.rows["person"][end]), confidence)
        return self._judge(row, (alone and int(entry["person"])) or self._new_id(), confidence)

    def _withdraw(self, passage: int) -> Verdict:
        person = 0
        if row := self._window.open.pop(passage, 0):
            person = int(self._window.rows["person"][row])
            self._window.detach(row)
            self._window.release(row)
        self._note_closed(passage)
        return Verdict(passage, self._now, 0, 0.0, person, final=True)

    def _step(self) -> list[Verdict]:
        window, order, verdicts = self._window, self._window.open_rows(), []
        self._reviewed, rows = self._now, window.rows
        rows["running"] &= rows["heard"] > self._now - _SILENT_SECONDS
        due = self._expired(order)
        if len(order) and (self._reports or len(due)):
            verdicts += self._review(order, THOROUGH if len(due) else QUICK)
            if self._experience.due(self._reports):
                self._experience.fit(order, self._now)
            verdicts += self._close(due)
        self._reports = 0
        memory = math.inf if self._settings.people else self._settings.forget_seconds
        self._gallery.forget(self._now - memory)
        self._tidy()
        return verdicts

    def _review(self, order: Ints, effort: int) -> list[Verdict]:
        if self._learner:
            check_size(self._settings.method, len(order), self._settings.people or 1)
        self._gallery.refresh()
        return self._name(order, review(self._window, order, self._now, effort, self._rng))

    def _tidy(self) -> None:
        self._gallery.refresh()
        note_absences(self._window, self._now)
        sampler.add_up_all(self._window.chains)

    def _expired(self, order: Ints) -> Ints:
        """The open rows whose time for revision is over, or for which there is no room."""
        rows = self._window.rows[order]
        seconds = math.inf if self._learner else self._settings.revision_seconds
        since = np.where(rows["settled"], rows["leave"]["time"], rows["heard"] + _SILENT_SECONDS)
        # They are closed in batches, as that takes a thorough review.
        overdue = (since <= self._now - seconds).any()
        expired = overdue & (since <= self._now - (1 - _BATCH_SHARE) * seconds)
        expired[np.argsort(since, kind="stable")[: max(len(order) - MOST_OPEN, 0)]] = True
        return order[expired]

    def _name(self, order: Ints, outcome: Outcome) -> list[Verdict]:
        """Give the chains ids. Each keeps the earliest of its rows' ids that is still free."""
        rows, self._outcome = self._window.rows, outcome
        self._unreviewed.clear()
        names = np.where(rows["final"], rows["person"], 0)
        founders, taken = outcome.founders[order, 0], set(self._window.remembered)
        unnamed = names[founders] == 0
        for founder, person in zip(founders[unnamed], rows["person"][order[unnamed]], strict=True):
            if not names[founder] and person not in taken:
                names[founder] = person
                taken.add(person)
        for founder in np.unique(founders[names[founders] == 0]):
            names[founder] = self._new_id()
        people, shares = names[founders], outcome.shares[order, 0]
        moved = np.abs(shares - rows["confidence"][order]) > _CONFIDENCE_STEP
        changed = np.flatnonzero(moved | (people != rows["person"][order]))
        return [v for n in changed for v in self._judge(order[n], int(people[n]), shares[n])]

    def _judge(self, row: int, person: int, confidence: float) -> list[Verdict]:
        entry, confidence = self._window.rows[row], min(float(confidence), 1.0)
        previous = int(entry["person"])
        if person == previous and abs(confidence - entry["confidence"]) <= _CONFIDENCE_STEP:
            return []
        entry["person"], entry["confidence"] = person, confidence
        previous = 0 if person == previous else previous
        return [Verdict(int(entry["passage"]), self._now, person, confidence, previous)]

    def _close(self, due: Ints) -> list[Verdict]:
        """Make rows final, right after a review. A person's rows can only be closed in order."""
        window, ready = self._window, dict.fromkeys([0])
        before, final = window.rows["before"], window.rows["final"]
        for row in due.tolist():
            if before[row] in ready or final[before[row]]:
                ready[row] = None
        rows = np.array(list(ready)[1:], np.int64)
        if not len(rows) or self._outcome is None:
            return []
        self._experience.keep(rows)
        people = window.rows["person"][self._outcome.founders[rows]].tolist()
        shares = np.minimum(self._outcome.shares[rows], 1).tolist()
        verdicts = []
        for row, (person, *others), (share, *chances) in zip(
            rows.tolist(), people, shares, strict=True
        ):
            rivals = tuple(
                (other, chance)
                for other, chance in zip(others, chances, strict=True)
                if chance >= _LEAST_SHARE and other in window.remembered
            )
            passage, share = int(window.rows["passage"][row]), max(share, _LEAST_SHARE)
            verdicts.append(Verdict(passage, self._now, person, share, 0, True, rivals))
            self._gallery.absorb(row, verdicts[-1])
            self._note_closed(passage)
        return verdicts

    def _note_closed(self, passage: int) -> None:
        self._closed[passage] = None
        if len(self._closed) > 2 * _CLOSED_KEPT:
            self._closed = dict.fromkeys(list(self._closed)[-_CLOSED_KEPT:])

    def _new_id(self) -> int:
        self._last_id = max(next(self._ids), self._last_id + 1)
        return self._last_id
