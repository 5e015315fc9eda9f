"""The association node: one for the site."""

from contextlib import suppress
from functools import partial

from camweave_ros import msg

from camweave.core.clock import Presence
from camweave.core.records import Verdict
from camweave.io.results.files import LEARNING, LINKS
from camweave.io.results.learning import write_learning
from camweave.io.results.links import write_links
from camweave.io.state.snapshots import resume
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.messages.stamps import header
from camweave.ros.nodes.base import STREAM, SiteNode, Status
from camweave.ros.nodes.gossip_link import learning_values
from camweave.ros.nodes.gossip_models import ModelFeed
from camweave.ros.nodes.saver import SAVE_SECONDS, Saver
from camweave.ros.nodes.standard_people import StandardPeople
from camweave.runtime.identity import IdentityChain, identifier_for, once_each
from camweave.runtime.learning import learning_for
from camweave.site.site import Site
from camweave.stages.gossip.learning import Learning


class AssociationNode(SiteNode):
    """Decides who each passage is, and publishes the people."""

    def __init__(self, site: Site, job: Job) -> None:
        super().__init__(site, "association")
        self._job = job
        path, embedder = job.state_folder / "association.npz", site.settings.embedder_name
        fresh = partial(identifier_for, site, self.own_ids(job.state_folder))
        self._chain = IdentityChain(site, resume(path, embedder, fresh))
        self._saver = Saver(path, self._chain.identifier.snapshot, embedder)
        self._learning: ModelFeed | Learning = (
            ModelFeed(self, self._chain.identifier.set_models)
            if site.settings.learning == "gossip"
            else learning_for(site)
        )
        self._people: dict[str, list[msg.Person]] = {}
        self._presence = Presence()
        self._heard = False
        self._stamp = 0.0
        # Places that report together share one message, or its cost would go with their square.
        self._unpublished: set[str] = set()
        self._publish_soon = self.create_guard_condition(self._publish_news)
        self.send_to(msg.Verdicts, names.VERDICTS)
        self._people_out = self.create_publisher(msg.People, names.PEOPLE, STREAM)
        self._standard = StandardPeople(self)
        self._revisions = self.create_publisher(msg.Verdict, names.REVISIONS, STREAM)
        for place in site.places:
            self.take_from(msg.PlaceUpdate, names.place_topic(place, "updates"), self._on_update)
        self.every(SAVE_SECONDS, self._save)
        if job.replay:
            self.join_replay()
        else:
            self.every(1.0, self._vacate_silent_places)

    def status(self) -> Status:
        status = self._learning.status() if isinstance(self._learning, ModelFeed) else Status()
        status.values |= learning_values(next(reversed(self._learning.history.steps), None))
        status.values["people"] = len({p.id for place in self._people.values() for p in place})
        status.problems |= self.skew_problems(self._chain.timeline.clock.skews)
        if self.elapsed.lacks_clock() and not self._job.replay:
            status.problems["/clock"] = "use_sim_time is set, but nothing has come on /clock"
        if not self.feeders():
            status.problems |= self.missing(["a fusion node"])
        return status

    def drain(self) -> None:
        self._publish_news()
        self._announce(self._chain.flush())
        self._people.clear()
        self._publish_people()
        self._write_links()
        self.drained()

    def close(self) -> None:
        self._saver.close(save=self.stopping and self._heard)

    def _save(self) -> None:
        if self._heard:
            self._saver.save()
            self._write_links()

    def _write_links(self) -> None:
        if self._job.journal:
            with suppress(OSError):  # the recorder reports a full disk
                write_links(self._job.journal / LINKS, self._chain.identifier.links())
                write_learning(self._job.journal / LEARNING, self._learning.history.steps)

    def _on_update(self, message: msg.PlaceUpdate) -> None:
        update = convert.to_place_update(message, smoothed=False)
        verdicts = self._chain.push(update)
        self._announce(verdicts)
        if update.filtered:
            if update.place in self._unpublished:
                self._publish_people()
            self._heard, self._stamp = True, update.filtered[-1].time
            self._presence.beat(update.place, self.elapsed())
            people = self._chain.people(update.place)
            self._people[update.place] = list(map(convert.person_message, people))
            self._unpublished.add(update.place)
            self._publish_soon.trigger()
        if isinstance(self._learning, ModelFeed):
            self._learning.observe(update)
        else:
            self._chain.learn(self._learning, update, verdicts)

    def _announce(self, verdicts: list[Verdict]) -> None:
        if verdicts:
            messages = list(map(convert.verdict_message, verdicts))
            self.send(msg.Verdicts(verdicts=messages))
            for verdict, message in zip(verdicts, messages, strict=True):
                if verdict.revises:
                    self._revisions.publish(message)

    def _publish_news(self) -> None:
        if self._unpublished:
            self._publish_people()
            self.note_delay(self._stamp)

    def _publish_people(self) -> None:
        self._unpublished.clear()
        people = [person for place in self._people.values() for person in place]
        if len({person.id for person in people}) < len(people):
            present = (place for place, own in self._people.items() if own)
            whole = once_each(person for place in present for person in self._chain.people(place))
            people = list(map(convert.person_message, whole))
        message = msg.People(header=header(self._stamp, names.FRAME), people=people)
        self._people_out.publish(message)
        self._standard.publish(message)

    def _vacate_silent_places(self) -> None:
        for place in self._people.keys() - self._presence.current(self.elapsed()):
            if self._people.pop(place):
                self._publish_people()
