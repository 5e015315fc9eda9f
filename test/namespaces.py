"""Real gossip nodes, each in a network namespace of its own, put through loss, a split and deaths.

`run_trial` starts this file in a new namespace that holds only a bridge between the nodes' own,
so nothing reaches the machine's network, and everything vanishes with the processes. There it
plays the fusion and association nodes, and follows the cameras through their diagnostics.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np

from camweave.ros.messages import names
from gossiping import final, passage_of
from making import node_arguments, site_of

UNSHARE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
PATIENCE_SECONDS = 180.0
SAVE_SECONDS = 6.0


def obstacle():
    """Why the trial cannot run here, or None."""
    for tool in ("unshare", "nsenter", "ip", "nft"):
        if not shutil.which(tool, path=PATH):
            return f"{tool} is not installed"
    links = "ip link add hub type bridge && ip link add v0 type veth peer name v1"
    probe = f"{links} && nft add table ip t"
    tried = subprocess.run([*UNSHARE, "sh", "-c", probe], capture_output=True, env={"PATH": PATH})
    if tried.returncode:
        return f"network namespaces are not permitted: {tried.stderr.decode().strip()}"
    return None


def environment():
    """For processes within the namespaces only."""
    variables = os.environ | {
        "PATH": PATH,
        "ROS_DOMAIN_ID": "61",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # which is the bridge
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round the network
    }
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        variables.pop(name, None)
    return variables


def make_bridge():
    """Join the hosts to come. Call it only within a new namespace."""
    _ip("link add hub type bridge mcast_snooping 0")
    _bring_up("hub", "10.61.0.1")


def run_trial(**options):
    """What `trial` gives for these options."""
    command = [*UNSHARE, sys.executable, __file__, json.dumps(options)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


class Host:
    """One camera's machine."""

    def __init__(self, number, arguments, stack):
        self.camera, self.address = f"c{number}", f"10.61.0.{number + 2}"
        self._arguments, self._stack = arguments, stack
        holder = [*UNSHARE[:2], "sh", "-c", "echo && exec cat"]
        self._holder = self._spawn(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._holder.stdout.readline()
        self.enter = ["nsenter", "--target", str(self._holder.pid), "--net"]
        _ip(f"link add v{number} type veth peer name eth0 netns {self._holder.pid}")
        _ip(f"link set v{number} master hub up")
        _bring_up("eth0", self.address, self.enter)

    def start(self):
        node = ["-m", "camweave.ros", f"gossip_{self.camera}", *self._arguments]
        self.node = self._spawn([*self.enter, sys.executable, *node], stdout=sys.stderr)

    def kill(self):
        self.node.kill()
        self.node.wait()

    def drop(self, *losses):
        """For pairs of hosts and a percentage, lose that much of what comes from those hosts."""
        rules = "".join(
            f"ip saddr {host.address} numgen random mod 100 <= {percent - 1} drop;"
            for hosts, percent in losses
            for host in hosts
            if percent
        )
        # Before reassembly, so that it is frames that get lost, as on a real link.
        chain = f"chain c {{ type filter hook prerouting priority -450; {rules} }};"
        script = f"add table ip t; delete table ip t; table ip t {{ {chain} }}"
        subprocess.run([*self.enter, "nft", script], check=True)

    def _spawn(self, command, **pipes):
        process = self._stack.enter_context(subprocess.Popen(command, **pipes))
        self._stack.callback(process.kill)
        return process


class Hub:
    """Publishes passages and final verdicts, and sums them centrally."""

    def __init__(self, site, dimension):
        import rclpy
        from camweave_ros import msg
        from diagnostic_msgs.msg import DiagnosticArray

        from camweave.ros.nodes.base import STREAM, SiteNode

        rclpy.init()
        self.node = SiteNode(site, "association")
        self.expected, self.reports, self.labels, self.models = {}, {}, {}, {}
        self.peak_bytes_per_second = 0.0
        self.features, self.site_model = [], None
        self._spin = lambda: rclpy.spin_once(self.node, timeout_sec=0.1)
        self._dimension, self._ids, self._rng = dimension, count(1), np.random.default_rng(0)
        self._verdicts = self.node.create_publisher(msg.Verdicts, names.VERDICTS, STREAM)
        self._passages, self._unsettled = {}, []
        for camera in site.settings.cameras:
            topic = names.place_topic(site.place_of[camera], "passages")
            self._passages[camera] = self.node.create_publisher(msg.Passages, topic, STREAM)
            topic = names.camera_topic(camera, "labels")
            self.node.create_subscription(msg.Verdicts, topic, self._on_labels, STREAM)
        self.node.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_report, 50)

    def see(self, camera, person, judged=True):
        from camweave_ros import msg

        from camweave.ros.messages import convert

        passage = next(self._ids)
        appearance = np.random.default_rng(person).normal(size=self._dimension)
        feature = appearance + self._rng.normal(0, 0.3, self._dimension)
        self.features.append(feature)
        message = convert.passage_message(passage_of(passage, camera, feature))
        self._unsettled.append((self._passages[camera], msg.Passages(passages=[message])))
        if judged:
            # No two confidences are alike, so a count tells which embeddings are in it.
            verdict = final(passage, person, self._rng.uniform(0.5, 1))
            message = msg.Verdicts(verdicts=[convert.verdict_message(verdict)])
            self._unsettled.append((self._verdicts, message))
            self.expected[person] = self.expected.get(person, 0) + verdict.confidence
        return passage

    def total(self):
        return sum(self.expected.values())

    def await_start(self, hosts):
        """Until these hosts' nodes report that they have found the hub's topics."""
        for host in hosts:
            self.reports.pop(host.camera, None)
        self.wait(
            "the nodes to start",
            lambda: all(self.reports.get(host.camera, {}).get("peers") == "2" for host in hosts),
        )

    def await_count(self, what, hosts, expected):
        def counted(host):
            return float(self.reports[host.camera]["gossip_looks"])

        return self.wait(what, lambda: all(abs(counted(h) - expected) < 0.01 for h in hosts))

    def await_model(self, hosts):
        """Until these hosts' site models are of all embeddings, to within 5%."""

        def learned(host):
            return float(self.reports[host.camera]["learning_embeddings"]) / len(self.features)

        return self.wait("the site's model", lambda: all(abs(learned(h) - 1) < 0.05 for h in hosts))

    def error(self):
        """The worst of association's counts of each person, as a share of the true one."""
        return max(abs(self.models.get(p, 0) / count - 1) for p, count in self.expected.items())

    def await_refusal(self, camera):
        """Send a camera another site's gossip, until its diagnostics count and name it."""
        from camweave_ros import msg

        from camweave.ros.nodes.gossip_link import INBOX, inbox_topic

        inbox = self.node.create_publisher(msg.Gossip, inbox_topic(camera), INBOX)
        self._unsettled.append((inbox, msg.Gossip(site="annex", sender="door")))
        self.wait("a refusal", lambda: int(self.reports[camera]["gossip_dropped_site"]))
        assert "'door': its site is 'annex'" in self.reports[camera]["message"]

    def listen(self):
        from camweave.ros.nodes.gossip_models import ModelFeed

        def take(models):
            self.site_model = models.site or self.site_model
            if people := models.people:
                self.models.update(zip(people.people.tolist(), people.counts, strict=True))

        self._feed = ModelFeed(self.node, take)

    def wait(self, what, condition):
        """The seconds until `condition` held. Input is repeated, in case discovery was late."""
        started = due = time.monotonic()
        while not condition():
            if time.monotonic() >= due:
                due += 2.0
                for publisher, message in self._unsettled:
                    publisher.publish(message)
            if time.monotonic() - started > PATIENCE_SECONDS:
                sys.exit(f"gave up waiting for {what}: {self.total()=} {self.reports=}")
            self._spin()
        self._unsettled.clear()
        return time.monotonic() - started

    def _on_report(self, message):
        for status in message.status:
            values = self.reports[status.hardware_id] = {p.key: p.value for p in status.values}
            values["message"] = status.message
            rate = float(values.get("gossip_bytes_per_second", 0))
            self.peak_bytes_per_second = max(self.peak_bytes_per_second, rate)

    def _on_labels(self, message):
        self.labels |= {verdict.passage: verdict.person for verdict in message.verdicts}


def trial(hub, hosts, people, loss, split_seconds):
    """The seconds that each stage took to reach the central count, and the error at the end."""

    def crowd(present):
        before = hub.total()
        for person in range(1, people + 1):
            hub.see(present[person % len(present)].camera, person)
        return hub.total() - before

    hub.await_start(hosts)
    for host in hosts:
        host.drop((hosts, loss))
    crowd(hosts)
    seconds = {"site's model": hub.await_model(hosts)}
    seconds["people's sums"] = seconds["site's model"] + hub.await_count("sums", hosts, hub.total())

    east, west, common = hosts[: len(hosts) // 2], hosts[len(hosts) // 2 :], hub.total()
    for host in hosts:
        host.drop((hosts, loss), (west if host in east else east, 100))
    for side in (east, west):
        hub.await_count("each side of the split to differ", side, common + crowd(side))
    healing = time.monotonic() + split_seconds
    hub.wait("the split to last", lambda: time.monotonic() > healing)
    for host in hosts:
        host.drop((hosts, loss))
    seconds["partition healed"] = hub.await_count("healing", hosts, hub.total())

    saved = time.monotonic() + SAVE_SECONDS
    hub.wait("the state files", lambda: time.monotonic() > saved)
    hosts[0].kill()
    crowd(hosts[1:])
    seconds["node killed"] = hub.await_count("the survivors", hosts[1:], hub.total())
    hosts[0].start()
    hub.await_start(hosts[:1])
    crowd(hosts[:1])
    seconds["node restarted"] = hub.await_count("the restarted node", hosts, hub.total())

    hub.await_refusal(hosts[0].camera)
    passage = hub.see(hosts[0].camera, 2, judged=False)
    hub.wait("a label by appearance", lambda: hub.labels.get(passage) == 2)
    hub.listen()
    seconds["association"] = hub.wait("models", lambda: hub.site_model and hub.error() < 1e-3)
    hub.wait("all embeddings", lambda: hub.site_model.embeddings > 0.95 * len(hub.features))
    return {
        "seconds": seconds,
        "error": hub.error(),
        "site_error": abs(hub.site_model.embeddings / len(hub.features) - 1),
        "peak": hub.peak_bytes_per_second,
    }


def _ip(words, enter=()):
    subprocess.run([*enter, "ip", *words.split()], check=True)


def _bring_up(device, address, enter=()):
    _ip(f"address add {address}/24 dev {device}", enter)
    _ip(f"link set {device} up", enter)
    _ip("link set lo up", enter)
    _ip(f"route add 224.0.0.0/4 dev {device}", enter)


def _main(cameras, dimension, cycle_seconds, **options):
    make_bridge()
    site = site_of({f"c{n}": {} for n in range(cameras)}, gossip={"cycle_seconds": cycle_seconds})
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        arguments = node_arguments(site, folder)
        (folder / "gossip_c1.npz").write_bytes(b"PK\x03\x04 cut short by a power loss")
        hub = Hub(site, dimension)
        hosts = [Host(number, arguments, stack) for number in range(cameras)]
        for host in hosts:
            host.start()
        print(json.dumps(trial(hub, hosts, **options)), flush=True)


if __name__ == "__main__":
    import rclpy  # noqa: F401  (first, as the ROS wheels start Python afresh when imported)

    _main(**json.loads(sys.argv[1]))
