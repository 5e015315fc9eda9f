"""What every node has: its site, its diagnostics and its part in a replay."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from camweave_ros.msg import Progress
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import String

from camweave.core.clock import skew_message
from camweave.io.state.ids import leased_ids
from camweave.ros.launch.transport import discovery_advice
from camweave.ros.messages import names
from camweave.ros.nodes.run_clock import RunClock
from camweave.site.site import Site

try:
    from rclpy import event_handler
except ImportError:  # Humble
    from rclpy import qos_event as event_handler

events: Any = event_handler

# Each service costs every process on the domain time to discover, which a large site cannot spare.
_MOST_CAMERAS_WITH_SERVICES = 8
_BEHIND_NOTICE_SECONDS = 10.0
_START_UP_SECONDS = 30.0

STREAM = QoSProfile(depth=200)
"""Between nodes: reliable, and deep enough to ride out a stall."""
NEWEST = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def steady_timer(node: Node, seconds: float, callback: Callable[[], None]) -> Any:
    """A timer that runs on, whatever simulated time does."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Finished(Exception):
    """Raised by a node whose work is done, to end its process with status 0."""


@dataclass
class Status:
    """A node's own share of its diagnostics. Each problem is also logged when it first appears."""

    values: dict[str, object] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # by a key that stays as details change


class SiteNode(Node):  # type: ignore[misc]
    """A node of one site. Subclasses override `status`, `drain` and `close` as they need."""

    def __init__(self, site: Site, kind: str, subject: str = "") -> None:
        services = len(site.settings.cameras) <= _MOST_CAMERAS_WITH_SERVICES
        super().__init__(
            names.node_name(kind, subject),
            namespace=names.NAMESPACE,
            start_parameter_services=services,
            parameter_overrides=[Parameter("start_type_description_service", value=services)],
        )
        self.site = site
        self.kind = kind
        self.label = names.node_name(kind, subject)
        """The node's name in its files and to the player, whatever it was remapped to."""
        self.elapsed = RunClock(self)
        self._started = time.monotonic()
        self.dropped = 0
        self.stopping = False
        """Whether the process is ending on request, and so will not be restarted."""
        self.next_time = math.nan
        self._subject = subject or site.settings.name
        self._taken = self._published = 0
        self._output: Any = None
        self._inputs: list[Any] = []
        self._fell_behind = -math.inf
        self._drained = False
        self._replaying = False
        self._delays: list[float] = []
        self._reported = 0, time.monotonic()
        self._skewed: set[str] = set()
        self._problems: set[str] = set()
        self._diagnostics = self.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)
        self.every(1.0, self._beat)

    def status(self) -> Status:
        return Status()

    def drain(self) -> None:
        """The replay has no more input for this node: send on whatever it still holds."""
        self.drained()

    def close(self) -> None:
        """The process is about to end."""

    def busy(self) -> bool:
        """Whether work goes on outside the callbacks."""
        return False

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """Without the default QoS events, which the executor would walk through at every wait."""
        options.setdefault(
            "event_callbacks", events.PublisherEventCallbacks(use_default_callbacks=False)
        )
        return super().create_publisher(*arguments, **options)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        return steady_timer(self, seconds, callback)

    def take_from(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile = STREAM
    ) -> None:
        """Subscribe to a stream whose messages count as this node's input."""

        def take(message: Any) -> None:
            callback(message)
            self.took()

        self._inputs.append(self.create_subscription(kind, topic, take, qos))

    def took(self, count: int = 1) -> None:
        self._taken += count
        self._tell_progress()

    def fell_behind(self, frames: int) -> None:
        """Count frames that there was no time for."""
        if frames > 0:
            self.dropped += frames
            self._fell_behind = time.monotonic()

    def send_to(self, kind: type, topic: str) -> None:
        """Name the stream that `send` publishes on."""
        self._output = self.create_publisher(kind, topic, STREAM)

    def send(self, message: Any) -> None:
        self._output.publish(message)
        self._published += 1

    def note_delay(self, stamp: float) -> None:
        """The work on the frame with this stamp is done."""
        if not self._replaying:
            self._delays.append(self.now() - stamp)

    def now(self) -> float:
        """ROS time in seconds, which is simulated time if `use_sim_time` is set."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def feeders(self) -> int:
        """How many publish this node's input."""
        return sum(self.count_publishers(s.topic_name) for s in self._inputs)

    def missing(self, nodes: Sequence[str]) -> dict[str, str]:
        """The problem of finding none of these nodes, once they have had time to start."""
        if not nodes or time.monotonic() < self._started + _START_UP_SECONDS:
            return {}
        advice = discovery_advice(get_rmw_implementation_identifier())
        return {"missing": f"still waiting for {', '.join(nodes)}; {advice}"}

    def skew_problems(self, skews: Mapping[str, float]) -> dict[str, str]:
        """For sources that were off at the last status too: at a loop, one always jumps first."""
        before, self._skewed = self._skewed, set(skews)
        return {name: skew_message(name, skew) for name, skew in skews.items() if name in before}

    def own_ids(self, state: Path, peers: Sequence[str] = ()) -> Iterator[int]:
        """Ids that no other node of this kind gives out, nor did this one before a restart."""
        first = peers.index(self._subject) + 1 if peers else 1
        return leased_ids(state / f"{self.label}.ids", first, len(peers) or 1)

    def join_replay(self) -> None:
        self._replaying = True
        self._progress = self.create_publisher(Progress, names.PROGRESS, STREAM)
        self.create_subscription(String, names.DRAIN, self._on_drain, 10)

    def drained(self) -> None:
        self._drained = True
        self._diagnose()
        self._tell_progress()

    def _on_drain(self, kind: String) -> None:
        if kind.data == self.kind and not self._drained:
            self.drain()

    def _beat(self) -> None:
        idle = self._taken == self._reported[0] and not self.busy()
        self._diagnose()
        self._tell_progress(idle)

    def _tell_progress(self, idle: bool = False) -> None:
        if self._replaying:
            message = Progress(
                node=self.label,
                taken=self._taken,
                published=self._published,
                listeners=self._output.get_subscription_count() if self._output else 0,
                next_time=self.next_time,
                idle=idle,
                drained=self._drained,
            )
            self._progress.publish(message)

    def _diagnose(self) -> None:
        status = self.status()
        if time.monotonic() - self._fell_behind < _BEHIND_NOTICE_SECONDS:
            status.problems["slow"] = f"cannot keep up: {self.dropped} frames dropped so far"
        for key in status.problems.keys() - self._problems:
            self.get_logger().warning(status.problems[key])
        self._problems = set(status.problems)
        values = self._measures() | status.values
        entry = DiagnosticStatus(
            level=DiagnosticStatus.WARN if status.problems else DiagnosticStatus.OK,
            name=f"{names.site_label(self.get_namespace())}: {self.label}",
            message="; ".join(status.problems.values()) or "OK",
            hardware_id=self._subject,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[entry])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _measures(self) -> dict[str, object]:
        (taken, then), self._reported = self._reported, (self._taken, time.monotonic())
        delays, self._delays = self._delays, []
        return {
            "rate_hz": round((self._taken - taken) / max(self._reported[1] - then, 1e-3), 1),
            "delay_s": round(max(delays, default=math.nan), 3),
            "dropped": self.dropped,
            "peers": self.feeders(),
        }
