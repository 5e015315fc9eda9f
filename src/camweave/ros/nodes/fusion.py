"""The fusion node: one for each place."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import partial

from camweave_ros import msg
from rclpy.qos import QoSProfile

from camweave.core.clock import Silence, Watchdog
from camweave.core.records import PlaceUpdate
from camweave.io.state.snapshots import resume
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.nodes.base import NEWEST, STREAM, SiteNode, Status
from camweave.ros.nodes.saver import SAVE_SECONDS, Saver
from camweave.runtime.clocks import ClockChain, ClockChange
from camweave.runtime.place import PlaceChain
from camweave.site.site import Site
from camweave.stages.sync.queue import Corrected

_RECENT = QoSProfile(depth=15)
"""A node that cannot keep up loses the oldest frames rather than falling ever further behind."""


class FusionNode(SiteNode):
    """Turns its cameras' box tracks into floor tracks and passages, and returns them its belief."""

    def __init__(self, site: Site, job: Job, place: str) -> None:
        super().__init__(site, "fusion", place)
        path = job.state_folder / f"{self.label}.npz"
        ids = self.own_ids(job.state_folder, list(site.places))
        self._chain = resume(path, None, partial(PlaceChain, site, place, ids, job.causal))
        self._saver = Saver(path, self._chain.snapshot)
        self._learns = any(site.views[camera].model for camera in site.places[place])
        self._unsaved = False
        self._clocks = ClockChain(site, [place])
        self._changes: Counter[str] = Counter()  # of each camera's offset, so that each is logged
        self._warned: dict[str, str] = {}
        self._logged: set[str] = set()
        self._live = not job.replay
        self._watchdog = Watchdog()
        self._newest_came = math.inf  # when the place's clock last moved
        self.send_to(msg.PlaceUpdate, names.place_topic(place, "updates"))
        self._passages = self.create_publisher(
            msg.Passages, names.place_topic(place, "passages"), STREAM
        )
        self._steps: dict[str, int] = {}  # the last one of each camera
        self._hints = {}
        for camera in site.places[place]:
            topic = names.camera_topic(camera, "updates")
            take = partial(self._on_update, camera)
            self.take_from(msg.CameraUpdate, topic, take, _RECENT if self._live else STREAM)
            topic = names.camera_topic(camera, "hints")
            self._hints[camera] = self.create_publisher(msg.Hint, topic, NEWEST)
        if job.replay:
            self.join_replay()
        else:
            self.every(1.0, self._end_if_silent)
            self.every(SAVE_SECONDS, self._save)
            if len(site.places[place]) > 1:
                self.every(0.05, self._stop_waiting)

    def status(self) -> Status:
        chain, corrected, status = self._chain, self._clocks.health(), Status()
        for health in chain.health(), corrected:
            status.values |= {f"{c}/{k}": v for c, own in health.items() for k, v in own.items()}
        offsets = self._clocks.warnings()
        status.values |= {f"{c}/clock_warning": offsets.get(c, "") for c in corrected}
        # A change of clocks withdraws the warnings, which the recorder learns from a blank.
        self._warned = dict.fromkeys(self._warned, "") | chain.warnings(past=True)
        status.values |= {f"{c}/fusion_warning": text for c, text in self._warned.items()}
        status.problems = self.skew_problems(chain.clock.skews)
        status.problems |= {f"{c}/clock/{self._changes[c]}": text for c, text in offsets.items()}
        status.problems |= {f"{c}/fusion": text for c, text in chain.warnings().items()}
        self._problems |= self._logged  # a camera may come and go from these: log it once
        self._logged |= {key for key in status.problems if key.endswith("/fusion")}
        return status

    def drain(self) -> None:
        self._end_tracks()
        self.drained()

    def close(self) -> None:
        self._saver.close(save=self.stopping and self._unsaved)

    def _save(self) -> None:
        if self._unsaved:
            self._unsaved = not self._saver.save()

    def _on_update(self, camera: str, message: msg.CameraUpdate) -> None:
        self.fell_behind(message.step - self._steps.get(camera, message.step) - 1)
        self._steps[camera] = message.step
        estimates = convert.to_estimates(message)
        if estimates.filtered:
            self._watchdog.beat(self.elapsed())
            self._unsaved = self._learns
        self._fuse(self._clocks.push(camera, estimates, self.now() if self._live else math.nan))

    def _fuse(self, events: Iterable[Corrected | ClockChange]) -> None:
        for event in events:
            newest = self._chain.clock.now
            if isinstance(event, ClockChange):
                self._changes.update(event.cameras)
                self._logged.clear()
                self._publish(self._chain.change_clocks(event.newest))
            else:
                self._answer(self._chain.push(event.estimates, catch_up=not self._live))
            if self._chain.clock.now != newest:
                self._newest_came = self.elapsed()

    def _stop_waiting(self) -> None:
        waited = max(self.elapsed() - self._newest_came, 0.0)
        self._answer(self._chain.advance(self._chain.clock.now + waited))

    def _answer(self, update: PlaceUpdate) -> None:
        self._publish(update)
        if update.filtered:
            for hint in self._chain.hints():
                self._hints[hint.camera].publish(convert.hint_message(self._clocks.to_camera(hint)))
            self.note_delay(update.filtered[-1].time)
            for _ in update.filtered if self._live else ():
                self._publish(self._chain.catch_up())

    def _end_if_silent(self) -> None:
        if self._watchdog.fires(self.elapsed(), Silence.PLACE_ENDS):
            self._end_tracks()

    def _end_tracks(self) -> None:
        self._fuse(self._clocks.release(self._subject))
        self._publish(self._chain.flush())

    def _publish(self, update: PlaceUpdate) -> None:
        if update:
            message = convert.place_update_message(update)
            if update.passages:
                self._passages.publish(msg.Passages(passages=message.passages))
            self.send(message)
