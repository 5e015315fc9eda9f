"""Joins passages into people, online and in an open world."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from camweave.core.records import Ints, Models, Passage, PassageState, Verdict
from camweave.site.camera_model import View
from camweave.site.settings.identify import IdentifySettings
from camweave.site.settings.site import Link
from camweave.stages.identify.fitting import ModelFitter
from camweave.stages.identify.offline.decide import LearnerFactory, decide
from camweave.stages.identify.offline.solve import check_size
from camweave.stages.identify.online.candidates import best_continuation
from camweave.stages.identify.online.merging import find_merges
from camweave.stages.identify.online.review import Partition, review
from camweave.stages.identify.parameters import DEFAULTS, IdentifyParameters
from camweave.stages.identify.state import saving
from camweave.stages.identify.state.gallery import PersonGallery
from camweave.stages.identify.state.rows import Arrays
from camweave.stages.identify.state.upgrading import upgraded
from camweave.stages.identify.state.window import RevisionWindow
from camweave.stages.identify.travel.model import TravelModel
from camweave.stages.identify.travel.zones import EntryZones


class Identifier:
    """Names each passage at once, revises with hindsight, and closes it with one final verdict."""

    snapshot_version: ClassVar[int] = saving.VERSION

    def __init__(
        self,
        places: Mapping[str, Sequence[str]],
        views: Mapping[str, View],
        links: Sequence[Link],
        settings: IdentifySettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        learner_for: LearnerFactory | None = None,
        parameters: IdentifyParameters = DEFAULTS,
    ) -> None:
        """`learner_for` is for an offline method. Until `flush`, the online method stands in."""
        self._offline, self._learner_for = settings.method != "online", learner_for
        zones = EntryZones(places, views, parameters.travel)
        travel = TravelModel(zones, links, settings.missed_cameras, parameters)
        self._window = RevisionWindow(travel, parameters.appearance, settings.people)
        self._gallery = PersonGallery(self._window, parameters)
        self._fitter = ModelFitter(self._window, parameters)
        self._settings, self._parameters, self._ids, self._rng = settings, parameters, ids, rng
        self._last_id = 0
        self._now = self._reviewed = -math.inf
        self._reports = 0  # since the last review
        self._unreviewed: set[int] = set()  # passages
        self._restored: set[int] = set()  # passages whose verdict this process has yet to give
        self._closed: dict[int, None] = {}
        self._inherited_count = 0.0  # of embeddings behind a site model from an earlier run
        self._relearned: set[int] = set()  # people whose model has changed since the last merges

    def push(self, passages: Sequence[Passage], now: float) -> list[Verdict]:
        """Take the passages that changed, and give the verdicts that did."""
        p = self._parameters.window
        if now < self._now:  # restored from a run whose clock was further on
            self._window.shift(now - self._now - p.silent_seconds)
            self._gallery.shift(now - self._now - p.silent_seconds)
        self._now, verdicts = now, []
        for passage in passages:
            if passage.id not in self._closed:
                verdicts += self._take(passage)
            if passage.id in self._restored:
                verdicts += self._repeat(passage.id)
        interval = p.review_seconds_per_passage * len(self._window.open) + p.review_seconds
        due = self._reviewed + min(interval, p.longest_review_seconds)
        if now >= due or self._reports >= p.most_reports:
            verdicts += self._step()
        return verdicts

    def use_view(self, view: View) -> None:
        """Take a camera's view at the size of its pictures, once that is known."""
        self._window.zones.use_view(view)

    def set_models(self, models: Models) -> None:
        """Take what learning has found. The next review uses it."""
        window, site = self._window, models.site
        if not window.scorer:
            return
        changed = np.empty(0, int)
        if (
            site
            and len(site.mean) == window.feature_length
            and site.embeddings >= self._inherited_count
        ):
            self._inherited_count, changed = 0.0, np.flatnonzero(window.rows["passage"])
            window.scorer.take(site, models.biases)
        if models.people:
            rows = self._gallery.take(models.people)
            self._relearned.update(window.rows["person"][rows].tolist())
            changed = np.union1d(changed, rows)
        if len(changed):
            window.project(changed)
            window.add_up()

    def flush(self) -> list[Verdict]:
        """Give every open passage its final verdict."""
        window, order = self._window, self._window.open_rows()
        if not len(order):
            return []
        verdicts = self._name(order, self._review(thorough=True))
        self._fitter.fit(order, self._now)
        partition = self._review(thorough=True)
        verdicts += self._name(order, partition)
        if merges := self._merge():
            partition = self._review(thorough=True)
            verdicts += merges + self._name(order, partition)
        if self._offline:
            p = self._parameters
            partition = decide(window, self._settings, self._learner_for, self._rng, p)
            verdicts += self._name(order, partition)
        verdicts += self._close(order, partition)
        self._tidy()
        return verdicts

    def links(self) -> list[Link]:
        """The site's links as they are now known."""
        return self._window.travel.links()

    def site_models(self) -> Arrays:
        """What was learned about the site, without any person."""
        learned_from = np.array(self._fitter.learned_from)
        return {**saving.save_models(self._window), "learned_from": learned_from}

    def warm_start(self, models: Arrays) -> None:
        """Start from an earlier run's `site_models`, until this run has seen as much."""
        saving.load_models(models, self._window)
        self._fitter.learned_from = int(models["learned_from"])
        if scorer := self._window.scorer:
            p = self._parameters.fitting
            self._inherited_count = min(
                p.inherited_share * scorer.model.embeddings, p.enough_embeddings
            )

    def snapshot(self) -> Arrays:
        """All that `restore` needs to carry on."""
        values = {"version": saving.VERSION, "now": self._now, "last_id": self._last_id}
        progress = {name: np.array(value) for name, value in values.items()}
        return {**self.site_models(), **saving.save_people(self._window, self._gallery), **progress}

    def restore(self, snapshot: Arrays) -> None:
        """Carry on from a snapshot, before any push. Raises ValueError if it does not fit."""
        snapshot = upgraded(snapshot)
        self.warm_start(snapshot)
        saving.load_people(snapshot, self._window, self._gallery)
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
        member = int(window.rows["before"][row] or window.rows["after"][row])
        if passage.id in self._unreviewed and not window.rows["after"][row]:
            return self._attach(row)
        # Its times may have changed, so that it no longer fits, or others no longer fit after it.
        verdicts, misfit = [], window.move(row, member)
        while misfit:
            member = int(window.rows["before"][misfit])
            verdicts += self._attach(misfit)
            misfit = window.misfit(member)
        return verdicts

    def _repeat(self, passage: int) -> list[Verdict]:
        self._restored.remove(passage)
        entry = self._window.rows[self._window.open.get(passage, 0)]
        verdict = Verdict(passage, self._now, int(entry["person"]), float(entry["confidence"]))
        return [verdict] if verdict.person else []

    def _attach(self, row: int) -> list[Verdict]:
        """Put a row into the chain that it fits best, or let it start one."""
        window = self._window
        entry = window.rows[row]
        alone = not (entry["before"] or entry["after"])
        window.move(row)
        end, confidence = best_continuation(window.chains, row, self._parameters.sampler)
        window.move(row, end)
        if end:
            return self._announce(row, int(window.rows["person"][end]), confidence)
        return self._announce(row, (alone and int(entry["person"])) or self._new_id(), confidence)

    def _withdraw(self, passage: int) -> Verdict:
        person = 0
        if row := self._window.open.pop(passage, 0):
            person = int(self._window.rows["person"][row])
            self._window.move(row)
            self._window.release(row)
        self._note_closed(passage)
        return Verdict(passage, self._now, 0, 0.0, person, final=True)

    def _step(self) -> list[Verdict]:
        window, order, verdicts = self._window, self._window.open_rows(), []
        self._reviewed, rows = self._now, window.rows
        rows["running"] &= rows["reported"] > self._now - self._parameters.window.silent_seconds
        due = self._expired(order)
        verdicts += self._merge()
        if len(order) and (self._reports or len(due)):
            partition = self._review(thorough=len(due) > 0)
            verdicts += self._name(order, partition)
            if self._fitter.due(self._reports):
                self._fitter.fit(order, self._now)
            verdicts += self._close(due, partition)
        self._reports = 0
        memory = math.inf if self._settings.people else self._settings.forget_seconds
        self._gallery.forget(self._now - memory)
        self._tidy()
        return verdicts

    def _merge(self) -> list[Verdict]:
        """Give all passages of someone who turns out to be known already the earlier id."""
        window, gallery, verdicts = self._window, self._gallery, []
        changed = sorted(self._relearned & window.remembered.keys())
        self._relearned.clear()
        for person, absorbed in list(
            find_merges(window, gallery, changed, self._parameters.merging)
        ):
            stays = gallery.histories[absorbed].stays[["passage", "confidence"]].tolist()
            verdicts += [Verdict(n, self._now, person, c, absorbed, final=True) for n, c in stays]
            for row in window.chain_of(window.remembered[absorbed])[1:]:
                verdicts += self._announce(row, person, window.rows["confidence"][row])
            gallery.merge(person, absorbed)
        return verdicts

    def _review(self, thorough: bool) -> Partition:
        settings, p = self._settings, self._parameters
        check_size(settings.method, len(self._window.open), settings.people or 1, p.offline)
        effort = p.sampler.thorough_effort if thorough else p.sampler.quick_effort
        return review(self._window, self._now, effort, self._rng, p)

    def _tidy(self) -> None:
        self._window.update_absences(self._now)
        self._window.add_up()

    def _expired(self, order: Ints) -> Ints:
        """The open rows whose time for revision is over, or for which there is no room."""
        rows, p = self._window.rows[order], self._parameters.window
        seconds = math.inf if self._offline else self._settings.revision_seconds
        silent = rows["reported"] + p.silent_seconds
        since = np.where(rows["settled"], rows["leave"]["time"], silent)
        # They are closed in batches, as that takes a thorough review.
        overdue = (since <= self._now - seconds).any()
        expired = overdue & (since <= self._now - (1 - p.closing_share) * seconds)
        # A row waits for those of its person that entered before it, so the earliest make room.
        expired[: max(len(order) - p.most_open, 0)] = True
        return order[expired]

    def _name(self, order: Ints, partition: Partition) -> list[Verdict]:
        """Give the chains ids. Each keeps the earliest of its rows' ids that is still free."""
        rows, step = self._window.rows, self._parameters.window.confidence_step
        self._unreviewed.clear()
        names = np.where(rows["final"], rows["person"], 0)
        heads, taken = partition.heads[order, 0], set(self._window.remembered)
        unnamed = names[heads] == 0
        for head, person in zip(heads[unnamed], rows["person"][order[unnamed]], strict=True):
            if not names[head] and person not in taken:
                names[head] = person
                taken.add(person)
        for head in np.unique(heads[names[heads] == 0]):
            names[head] = self._new_id()
        people, shares = names[heads], partition.shares[order, 0]
        moved = np.abs(shares - rows["confidence"][order]) > step
        changed = np.flatnonzero(moved | (people != rows["person"][order]))
        return [v for n in changed for v in self._announce(order[n], int(people[n]), shares[n])]

    def _announce(self, row: int, person: int, confidence: float) -> list[Verdict]:
        """Note who a row is, and give a verdict unless that is much as it was."""
        entry, confidence = self._window.rows[row], min(float(confidence), 1.0)
        previous, step = int(entry["person"]), self._parameters.window.confidence_step
        if person == previous and abs(confidence - entry["confidence"]) <= step:
            return []
        entry["person"], entry["confidence"] = person, confidence
        previous = 0 if person == previous else previous
        return [Verdict(int(entry["passage"]), self._now, person, confidence, previous)]

    def _close(self, due: Ints, partition: Partition) -> list[Verdict]:
        """Make rows final, right after a review. A person's rows can only be closed in order."""
        window, ready = self._window, dict.fromkeys([0])
        before, final = window.rows["before"], window.rows["final"]
        for row in due.tolist():
            if before[row] in ready or final[before[row]]:
                ready[row] = None
        rows = np.array(list(ready)[1:], np.int64)
        if not len(rows):
            return []
        self._fitter.keep(rows)
        people = window.rows["person"][partition.heads[rows]].tolist()
        shares = np.minimum(partition.shares[rows], 1).tolist()
        least, verdicts = self._parameters.window.least_probability, []
        for row, ranked, votes in zip(rows.tolist(), people, shares, strict=True):
            (person, share), *others = zip(ranked, votes, strict=True)
            likely = tuple((p, v) for p, v in others if v >= least and p in window.remembered)
            passage = int(window.rows["passage"][row])
            verdicts.append(Verdict(passage, self._now, person, max(share, least), 0, True, likely))
            window.rows["confidence"][row] = verdicts[-1].confidence
            self._note_closed(passage)
        self._gallery.absorb(rows)
        return verdicts

    def _note_closed(self, passage: int) -> None:
        self._closed[passage] = None
        if len(self._closed) > 2 * (kept := self._parameters.window.closed_kept):
            self._closed = dict.fromkeys(list(self._closed)[-kept:])

    def _new_id(self) -> int:
        self._last_id = max(next(self._ids), self._last_id + 1)
        return self._last_id
