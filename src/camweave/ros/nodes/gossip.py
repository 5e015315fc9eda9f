"""The gossip node: one for each camera."""

import time

from camweave_ros import msg

from camweave.io.state.snapshots import DAMAGE, read_archive, write_archive
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.nodes.base import STREAM, SiteNode, Status
from camweave.ros.nodes.gossip_link import GossipLink
from camweave.site.site import Site
from camweave.stages.gossip.camera.learner import CameraLearner
from camweave.stages.gossip.learning import memory_seconds

_SAVE_SECONDS = 5.0
_START_UP_SECONDS = 20.0  # association takes longer to start than this node


class GossipNode(SiteNode):
    """Learns the site's appearance models with the other cameras' nodes."""

    def __init__(self, site: Site, job: Job, camera: str) -> None:
        super().__init__(site, "gossip", camera)
        self._memory = memory_seconds(site.settings.identify)
        self._link = GossipLink(self, camera)
        self._learner = CameraLearner(self._link.peer, self._memory)
        self._file = job.state_folder / f"{self.label}.npz"
        self._embedder = site.settings.embedder_name
        self._saved: dict[str, bytes] = {}
        self._disk: dict[str, str] = {}
        self._started = time.monotonic()
        self._restore()
        topic = names.camera_topic(camera, "labels")
        self._labels = self.create_publisher(msg.Verdicts, topic, STREAM)
        topic = names.place_topic(site.place_of[camera], "passages")
        self.take_from(msg.Passages, topic, self._on_passages)
        self.take_from(msg.Verdicts, names.VERDICTS, self._on_verdicts)
        self.every(site.settings.gossip.cycle_seconds, self._advance)
        self.every(_SAVE_SECONDS, self._save)

    def status(self) -> Status:
        status = self._link.status()
        alone = self._link.peer.alone(time.monotonic())
        refused = self._learner.em.embeddings.refused
        status.values |= {"by_appearance_alone": alone, "bad_looks": refused}
        if alone and time.monotonic() > self._started + _START_UP_SECONDS:
            status.problems["alone"] = "no word from association; labelling by appearance alone"
        status.problems |= self._disk
        return status

    def close(self) -> None:
        self._save()

    def _on_passages(self, message: msg.Passages) -> None:
        self._learner.em.observe(list(map(convert.to_passage, message.passages)))

    def _on_verdicts(self, message: msg.Verdicts) -> None:
        self._learner.em.assign(list(map(convert.to_verdict, message.verdicts)))

    def _advance(self) -> None:
        if labels := self._learner.advance(time.monotonic()):
            self._labels.publish(msg.Verdicts(verdicts=list(map(convert.verdict_message, labels))))

    def _save(self) -> None:
        arrays = self._learner.snapshot()
        content = {name: array.tobytes() for name, array in arrays.items()}
        if content == self._saved:
            return
        try:
            write_archive(self._file, {"embedder": self._embedder, **arrays})
            self._saved, self._disk = content, {}
        except OSError as error:
            self._disk = {"disk": f"cannot save {self._file}: {error.strerror}"}

    def _restore(self) -> None:
        try:
            arrays = read_archive(self._file)
            recent = time.time() - self._file.stat().st_mtime < self._memory
            if recent and arrays["embedder"] == self._embedder:
                self._learner.restore(arrays, time.monotonic())
        except FileNotFoundError:
            pass
        except DAMAGE as error:
            self.get_logger().warning(f"{self._file} is damaged, and is left out: {error}")
