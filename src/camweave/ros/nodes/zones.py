"""The zones node: live counts for the site file's `zones:` and `lines:`."""

from camweave_ros import msg

from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.messages.stamps import to_seconds
from camweave.ros.nodes.base import STREAM, SiteNode
from camweave.site.site import Site
from camweave.stages.zones.site_counter import SiteCounter


class ZonesNode(SiteNode):
    """Publishes the counts on every change, and otherwise once a second."""

    def __init__(self, site: Site, job: Job) -> None:
        super().__init__(site, "zones")
        self._counter = SiteCounter(site)
        self._message = msg.Counts()
        self._publisher = self.create_publisher(msg.Counts, names.COUNTS, STREAM)
        self.take_from(msg.People, names.PEOPLE, self._on_people)
        self.every(1.0, self._publish)

    def _on_people(self, message: msg.People) -> None:
        stamp = to_seconds(message.header.stamp)
        events = self._counter.push(stamp, list(map(convert.to_person, message.people)))
        self._message.header = message.header
        self.note_delay(stamp)
        if events:
            self._publish()

    def _publish(self) -> None:
        counts = self._counter.counts
        self._message.zones = [
            msg.ZoneCount(
                name=name,
                occupancy=zone.occupancy,
                entries=zone.entries,
                exits=zone.exits,
                mean_dwell=float(zone.mean_dwell),
            )
            for name, zone in counts.zones.items()
        ]
        self._message.lines = [
            msg.LineCount(name=name, to_left=line.to_left, to_right=line.to_right)
            for name, line in counts.lines.items()
        ]
        self._publisher.publish(self._message)
