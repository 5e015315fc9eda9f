"""The fusion node: one for each place."""

import time
from functools import partial

from camweave_ros import msg
from rclpy.qos import QoSProfile

from camweave.core.clock import Silence, Watchdog, skew_message
from camweave.core.records import PlaceUpdate
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.nodes.base import NEWEST, STREAM, SiteNode, Status
from camweave.runtime.place import PlaceChain
from camweave.site.site import Site

_RECENT = QoSProfile(depth=15)
"""A node that cannot keep up loses the oldest frames rather than falling ever further behind."""


class FusionNode(SiteNode):
    """Turns its cameras' box tracks into floor tracks and passages, and returns them its belief."""

    def __init__(self, site: Site, job: Job, place: str) -> None:
        super().__init__(site, "fusion", place)
        self._chain = PlaceChain(
            site, place, self.own_ids(job.state, list(site.places)), job.causal
        )
        self._live = not job.replay
        self._watchdog = Watchdog()  # beats when the newest stamp arrives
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
            if len(site.places[place]) > 1:
                self.every(0.05, self._stop_waiting)

    def status(self) -> Status:
        health = self._chain.health()
        return Status(
            {f"{camera}/{k}": v for camera, values in health.items() for k, v in values.items()},
            {camera: skew_message(camera, s) for camera, s in self._chain.clock.skews.items()},
        )

    def drain(self) -> None:
        self._publish(self._chain.flush())
        self.drained()

    def _on_update(self, camera: str, message: msg.CameraUpdate) -> None:
        self.fell_behind(message.step - self._steps.get(camera, message.step) - 1)
        self._steps[camera] = message.step
        newest = self._chain.clock.now
        self._answer(self._chain.push(convert.to_estimates(message), catch_up=not self._live))
        if self._chain.clock.now != newest:
            self._watchdog.beat(time.monotonic())

    def _stop_waiting(self) -> None:
        waited = max(time.monotonic() - self._watchdog.last, 0.0)
        self._answer(self._chain.advance(self._chain.clock.now + waited))

    def _answer(self, update: PlaceUpdate) -> None:
        self._publish(update)
        if update.filtered:
            for hint in self._chain.hints():
                self._hints[hint.camera].publish(convert.hint_message(hint))
            self.note_delay(update.filtered[-1].time)
            for _ in update.filtered if self._live else ():
                self._publish(self._chain.catch_up())

    def _end_if_silent(self) -> None:
        if self._watchdog.fires(time.monotonic(), Silence.PLACE_ENDS):
            self._publish(self._chain.flush())

    def _publish(self, update: PlaceUpdate) -> None:
        if update:
            message = convert.place_update_message(update)
            if update.passages:
                self._passages.publish(msg.Passages(passages=message.passages))
            self.send(message)
