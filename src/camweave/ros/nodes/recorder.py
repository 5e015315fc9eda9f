"""The recorder node: writes the result files."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from camweave_ros import msg
from diagnostic_msgs.msg import DiagnosticArray

from camweave.io.results.journal import Journal
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.nodes.base import STREAM, SiteNode, Status
from camweave.site.site import Site
from camweave.tools.report.finish import finish_run


class RecorderNode(SiteNode):
    """Keeps a journal while the site runs, and turns it into results when it is stopped."""

    def __init__(self, site: Site, job: Job) -> None:
        super().__init__(site, "recorder")
        assert job.journal is not None
        self._job, self._folder = job, job.journal
        self._journal = Journal(job.journal)
        self._failure: OSError | None = None
        self._health: dict[str, dict[str, float]] = defaultdict(dict)
        self._warnings: dict[str, str] = {}  # the last of each kind for each camera
        for place in site.places:
            self.take_from(msg.PlaceUpdate, names.place_topic(place, "updates"), self._on_update)
        self.take_from(msg.Verdicts, names.VERDICTS, self._on_verdicts)
        self.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, STREAM)
        if job.replay:
            self.join_replay()

    def status(self) -> Status:
        return Status(problems={"disk": f"cannot record: {self._failure}"} if self._failure else {})

    def close(self) -> None:
        self._journal.close()
        if self._failure:
            raise self._failure
        if self.stopping:
            warnings = [*self._job.doubts.splitlines(), *filter(None, self._warnings.values())]
            finish_run(self.site, self._folder, self._health, self._job.causal, warnings)

    def _on_update(self, message: msg.PlaceUpdate) -> None:
        self._record(lambda: self._journal.add_update(convert.to_place_update(message)))

    def _on_verdicts(self, message: msg.Verdicts) -> None:
        self._record(lambda: self._journal.add_verdicts(map(convert.to_verdict, message.verdicts)))

    def _record(self, write: Callable[[], None]) -> None:
        """A full disk stops the recording, not the site."""
        try:
            write()
        except OSError as error:
            self._failure = error
            self.dropped += 1

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        ours = f"{names.site_label(self.get_namespace())}: "
        for status in (status for status in message.status if status.name.startswith(ours)):
            kind = status.name.removeprefix(ours).partition("_")[0]
            for pair in status.values if kind in ("camera", "fusion") else ():
                camera, _, key = pair.key.rpartition("/")
                if kind == "camera" and key not in ("rate_hz", "delay_s", "peers"):
                    camera = status.hardware_id
                if camera in self.site.settings.cameras:
                    if key.endswith("_warning"):
                        self._warnings[pair.key] = pair.value
                    with suppress(ValueError):
                        self._health[camera][key] = float(pair.value)
