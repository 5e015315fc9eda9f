import socket
import threading
import time
import traceback
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice

import cv2
import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.sources import camera_frames, open_frames
from making import site_of
from recordings import grey


class Camera(BaseHTTPRequestHandler):
    """An MJPEG camera that sends five pictures and hangs up, unless it is told to be down."""

    def do_GET(self):
        self.server.calls += 1
        if self.server.calls in self.server.down:
            return self.send_error(503)
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=part")
        self.end_headers()
        jpeg = cv2.imencode(".jpg", grey(10 * self.server.calls % 250))[1].tobytes()
        head = f"--part\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
        with suppress(OSError):
            self.wfile.write((head.encode() + jpeg + b"\r\n") * 5)
        return None

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Camera) as server:
        server.calls, server.down = 0, ()
        server.url = f"http://admin:hunter2@127.0.0.1:{server.server_port}/video"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Unhurried(threading.Event):
    """Notes each pause instead of making it."""

    def __init__(self):
        super().__init__()
        self.pauses = []

    def wait(self, timeout=None):
        self.pauses.append(timeout)


def test_a_dropped_stream_is_reopened_with_back_off(server, caplog):
    server.down, stop, began = range(2, 9), Unhurried(), time.time()
    site = site_of({"door": {"source": server.url}})
    frames = list(islice(camera_frames(site, "door", stop), 10))
    assert [round(frame.image.mean()) for frame in frames] == [10] * 5 + [90] * 5
    assert [frame.number for frame in frames] == list(range(1, 11))
    assert began <= frames[0].time <= frames[-1].time <= time.time()
    assert stop.pauses == [0.25, 0.5, 1, 2, 4, 8, 10, 10]
    assert [record.message.split("/video")[1] for record in caplog.records] == [
        ": the connection broke, or the host or device is unknown; trying again",
        ": Server returned 5XX Server Error reply; trying again",
        " is back",
    ]
    assert "hunter2" not in caplog.text


def test_live_cameras_are_read_together_until_told_to_stop(server):
    stop, heard = threading.Event(), set()
    site = site_of({"door": {"source": server.url}, "hall": {"source": server.url}})
    recording = open_frames(site, None, stop)
    for frame in recording:
        heard.add(frame.camera)
        if len(heard) == 2:
            stop.set()
    assert recording.total is None and recording.site.views["hall"].size == (32, 24)


def test_streams_and_files_are_not_mixed(server, tmp_path):
    site = site_of({"door": {"source": server.url}, "hall": {"source": str(tmp_path)}})
    with pytest.raises(InputError, match="hall: is not a device or stream"):
        open_frames(site)


def test_a_source_that_does_not_open_says_why_and_shows_no_password(server, capfd):
    server.down = range(99)
    with closing(socket.socket()) as deaf:  # bound, so ours, but it refuses connections
        deaf.bind(("127.0.0.1", 0))
        rtsp = f"rtsp://admin:hunter2@127.0.0.1:{deaf.getsockname()[1]}/video?pwd=hunter2"
        causes = {rtsp: "Connection refused", server.url: "5XX"}
        for source, cause in causes.items():
            with pytest.raises(InputError, match=f"door.source: no pictures .*{cause}") as caught:
                open_frames(site_of({"door": {"source": source}}))
            told = "".join(traceback.format_exception(caught.value)) + "".join(capfd.readouterr())
            assert "hunter2" not in told
