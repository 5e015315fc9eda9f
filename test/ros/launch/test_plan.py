import pytest

from camweave.core.errors import InputError
from camweave.ros.launch.job import Job
from camweave.ros.launch.plan import plan_nodes, plan_processes
from camweave.ros.launch.prepare import Request, prepare
from camweave.ros.messages.names import is_valid_topic, token
from camweave.ros.nodes.feeds.inbox import Inbox
from making import site_of

JOB = Job(site="site.yaml")


def test_the_hosts_share_out_every_node_once():
    site = site_of({"a": {"host": "pi"}, "b": {"host": "nuc"}, "c": {}}, host="server")
    shares = {h: plan_nodes(site, JOB, h) for h in ("pi", "nuc", "server")}
    assert sorted(n for nodes in shares.values() for n in nodes) == sorted(plan_nodes(site, JOB))
    assert sorted(shares["pi"]) == [("camera", "a"), ("fusion", "a"), ("gossip", "a")]
    assert ("association", "") in shares["server"]
    with pytest.raises(InputError, match="it names nuc, pi, server"):
        plan_nodes(site, JOB, "typo")


def test_a_large_site_shares_processes_and_loses_no_node():
    site = site_of({f"c{n}": {} for n in range(40)})
    processes = plan_processes(plan_nodes(site, JOB), [])
    assert len(processes) <= 24
    assert len({name for process in processes for name in process.command[5:]}) == 3 * 40 + 2


def test_any_camera_name_gives_a_valid_ros_name_of_its_own():
    names = ["front-door", "front_door", "front door", "1", "Küche", "門", "a__b", "$(x)", "x" * 99]
    assert all(is_valid_topic(token(name)) and "__" not in token(name) for name in names)
    assert len(set(map(token, names))) == len(names)
    assert token("front_door") == "front_door"


def test_a_full_inbox_drops_its_oldest_and_counts_them():
    inbox = Inbox(depth=2)
    for number in range(5):
        inbox.put(number)
    assert [inbox.get(0) for _ in range(3)] == [3, 4, None]
    assert inbox.dropped == 3


def test_with_nowhere_for_ros_to_log_the_variable_to_set_is_named(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # a file in a folder's place stops root too
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in "ROS_HOME", "ROS_LOG_DIR":
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match=r"home/\.ros/log: .* in ROS_HOME"):
        prepare(Request(tmp_path / "site.yaml"), tmp_path)
