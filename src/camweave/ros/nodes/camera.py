"""The camera node: one for each camera."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from camweave_ros import msg

from camweave.core.clock import Silence, Watchdog
from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Estimates, Frame, Hint
from camweave.io.inputs.sources import camera_frames, open_frames
from camweave.io.models.choices import load_choice
from camweave.ros.launch.job import Job, reads_topic
from camweave.ros.messages import convert, names
from camweave.ros.messages.stamps import header
from camweave.ros.nodes.base import NEWEST, STREAM, SiteNode, Status
from camweave.ros.nodes.feeds.inbox import Inbox
from camweave.ros.nodes.feeds.sources import ReplayFeed, SourceFeed
from camweave.ros.nodes.feeds.topics import TopicFeed
from camweave.ros.nodes.preview import Preview
from camweave.runtime.camera import CameraChain
from camweave.runtime.warm_up import warm_up_camera
from camweave.site.site import Site
from camweave.stages.detect.tamper.monitor import tamper_messages


class CameraNode(SiteNode):
    """Detects, tracks and describes on a worker thread, so that every arrival is counted."""

    def __init__(self, site: Site, job: Job, camera: str) -> None:
        super().__init__(site, "camera", camera)
        settings = site.settings
        detector, embedder = load_choice(settings.detector), load_choice(settings.embedder)
        ids = self.own_ids(job.state_folder, list(settings.cameras))
        self._chain = CameraChain(site, camera, detector, embedder, ids, job.causal)
        if not job.replay or job.rate:
            warm_up_camera(detector == "foreground")  # or the first frames would be dropped
        self._inbox = Inbox()
        self._hints: deque[Hint] = deque(maxlen=1)
        self._working = self._draining = False
        self._steps = itertools.count(1)

        def topic(leaf: str) -> str:
            return names.camera_topic(camera, leaf)

        self.send_to(msg.CameraUpdate, topic("updates"))
        self._detections = self.create_publisher(msg.Detections, topic("detections"), STREAM)
        self._tracks = self.create_publisher(msg.Tracks, topic("tracks"), STREAM)
        self._preview = Preview(self, camera)
        self.create_subscription(msg.Hint, topic("hints"), self._on_hint, NEWEST)
        self._feed = self._open(job, camera)
        if job.replay:
            self.join_replay()
        self._worker = threading.Thread(target=self._work, args=(not job.replay,), daemon=True)
        self._worker.start()

    def status(self) -> Status:
        values: dict[str, object] = {**self._chain.counts, "frames_damaged": self._feed.damaged}
        faults, figures = self._chain.tamper.faults, self._chain.tamper.figures
        tampering = {
            fault: f"{self._subject} {words}"
            for fault, words in tamper_messages(figures).items()
            if fault in faults
        }
        self._problems |= faults  # the monitor has logged them
        return Status(values | figures, self._feed.problems() | tampering)

    def busy(self) -> bool:
        return self._working or bool(self._inbox)

    def drain(self) -> None:
        self._draining = True

    def close(self) -> None:
        self._inbox.closed = True
        self._worker.join()

    def _open(self, job: Job, camera: str) -> TopicFeed | SourceFeed | ReplayFeed:
        if job.replay and not job.played:
            return ReplayFeed(self, self._inbox, _recorded_frames(self.site, camera, job.bag))
        if job.replay or reads_topic(self.site.settings.cameras[camera]):
            played = names.played_topic(camera) if job.replay else None
            return TopicFeed(self, self.site, camera, self._inbox, played)
        return SourceFeed(self, camera, self._inbox, camera_frames(self.site, camera))

    def _on_hint(self, message: msg.Hint) -> None:
        self._hints.append(convert.to_hint(message))

    def _work(self, live: bool) -> None:
        watchdog = Watchdog()
        while not self._inbox.closed:
            arrival = self._inbox.get(timeout=0.1)
            self._working = arrival is not None or self._draining
            if arrival:
                watchdog.beat(self.elapsed())
                if frame := arrival():
                    self._track(frame)
                dropped = self._inbox.dropped - self.dropped
                self.fell_behind(dropped)
                self.took(1 + dropped)
            elif self._draining:
                self._draining = False
                self._send(self._chain.flush())
                self.drained()
            elif live and watchdog.fires(self.elapsed(), Silence.CAMERA_ENDS):
                self._send(self._chain.flush())

    def _track(self, frame: Frame) -> None:
        if self._hints:
            self._chain.hint(self._hints.pop())
        estimates = self._chain.push(frame)
        self._send(estimates)
        frame_id = self._feed.frame_id
        for tracks in estimates.filtered:
            self.note_delay(frame.time)
            if self._detections.get_subscription_count():
                found = convert.detection_messages(tracks.detections)
                stamp = header(frame.time, frame_id)
                self._detections.publish(
                    msg.Detections(header=stamp, camera=frame.camera, detections=found)
                )
            if self._tracks.get_subscription_count():
                self._tracks.publish(convert.tracks_message(tracks, frame_id))
            self._preview.show(frame, tracks, frame_id)

    def _send(self, estimates: Estimates[CameraTracks]) -> None:
        if estimates.filtered or estimates.smoothed:
            self.send(
                convert.camera_update_message(estimates, self._feed.frame_id, next(self._steps))
            )


def _recorded_frames(site: Site, camera: str, bag: Path | None) -> Iterator[Frame]:
    if bag is None:
        return camera_frames(site, camera)
    alone = site.settings.model_copy(update={"cameras": {camera: site.settings.cameras[camera]}})
    try:
        return iter(open_frames(Site(site.path, alone), bag))
    except InputError:  # the bag as a whole has been checked: it only lacks this camera
        return iter(())
