"""A camera's RTSP server on loopback: GStreamer's, in a process of the system's Python.

It sends the H.264 frames that it is given, when it is given them.
"""

import struct
import subprocess
import sys
import threading
import time
from functools import cache

PYTHON = "/usr/bin/python3"
PASSWORD = "hunter2"
_HEAD = struct.Struct("dI")  # a frame's stamp in seconds, and its length


@cache
def available():
    probe = "import gi; gi.require_version('GstRtspServer', '1.0')"
    try:
        return not subprocess.run([PYTHON, "-Ic", probe], capture_output=True).returncode
    except OSError:
        return False


class RtspCamera:
    """Sends `frames` over and over at `fps`. While `flowing` is clear they pile up."""

    def __init__(self, frames, fps, port=0):
        command = [PYTHON, "-I", __file__, str(port)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.port = int(self._process.stdout.readline())
        self.url = f"rtsp://admin:{PASSWORD}@127.0.0.1:{self.port}/door"
        self.taken = {}
        """When each of the frames was last due."""
        self.flowing, self._closed = threading.Event(), False
        self.flowing.set()
        self._thread = threading.Thread(target=self._send, args=(frames, fps), daemon=True)
        self._thread.start()

    def close(self):
        self._closed = True
        self.flowing.set()
        self._thread.join()
        self._process.kill()
        self._process.communicate()

    def _send(self, frames, fps):
        began, count = time.time(), 0
        while self.flowing.wait() and not self._closed:
            due, frame = began + count / fps, frames[count % len(frames)]
            time.sleep(max(due - time.time(), 0))
            self.taken[count % len(frames)] = due
            self._process.stdin.write(_HEAD.pack(count / fps, len(frame)) + frame)
            self._process.stdin.flush()
            count += 1


def _serve(port):
    import gi

    gi.require_versions(dict.fromkeys(("Gst", "GstRtsp", "GstRtspServer"), "1.0"))
    from gi.repository import GLib, Gst, GstRtsp
    from gi.repository import GstRtspServer as Rtsp

    Gst.init(None)
    clients = {}  # each one's source, and the stamp of its first frame

    def connected(_, media):
        source = media.get_element().get_by_name("frames")
        clients[source] = None
        media.connect("unprepared", lambda _: clients.pop(source))

    factory = Rtsp.RTSPMediaFactory()
    factory.set_launch(
        "appsrc name=frames is-live=true format=time "
        "caps=video/x-h264,stream-format=byte-stream,alignment=au ! rtph264pay name=pay0"
    )
    factory.set_suspend_mode(Rtsp.RTSPSuspendMode.NONE)
    factory.connect("media-configure", connected)
    factory.connect("media-configure", lambda _, media: media.set_rate_control(False))
    role = "user, media.factory.access=true, media.factory.construct=true"
    factory.add_role_from_structure(Gst.Structure.new_from_string(role))
    token, auth = Rtsp.RTSPToken(), Rtsp.RTSPAuth()
    token.set_string("media.factory.role", "user")
    auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    auth.add_digest("admin", PASSWORD, token)
    server = Rtsp.RTSPServer(address="127.0.0.1", service=port)
    server.set_auth(auth)
    server.get_mount_points().add_factory("/door", factory)
    server.attach(None)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    print(server.get_bound_port(), flush=True)
    while head := sys.stdin.buffer.read(_HEAD.size):
        stamp, length = _HEAD.unpack(head)
        frame = sys.stdin.buffer.read(length)
        for source, first in list(clients.items()):
            first = clients[source] = stamp if first is None else first
            buffer = Gst.Buffer.new_wrapped(frame)
            buffer.pts = buffer.dts = round((stamp - first) * Gst.SECOND)
            source.emit("push-buffer", buffer)


if __name__ == "__main__":
    _serve(sys.argv[1])
