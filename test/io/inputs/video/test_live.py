import threading
import time
from contextlib import ExitStack, closing
from itertools import islice

import av
import numpy as np
import pytest

import rtsp_server
from camweave.core.errors import InputError
from camweave.io.inputs.sources import camera_frames, open_frames
from camweave.io.inputs.video import live
from camweave.io.inputs.video.decoder import Decoder
from making import site_of
from recordings import encoded, levels

FPS = 25


def test_an_rtsp_camera_through_a_wrong_password_two_stalls_and_a_restart(monkeypatch, caplog):
    if not rtsp_server.available():
        pytest.skip("GStreamer's RTSP server is not installed")
    packets = [bytes(p) for p in encoded(25, size=(64, 48), tune="zerolatency", g="5")]
    with ExitStack() as stack:
        camera = stack.enter_context(closing(rtsp_server.RtspCamera(packets, FPS)))
        wrong = {"refused \\(401": ("hunter2", "hunter3"), "no stream at that path": ("door", "x")}
        for cause, change in wrong.items():
            with pytest.raises(InputError, match=f"admin:\\*\\*\\*@.*{cause}"):
                open_frames(site_of({"door": {"source": camera.url.replace(*change)}}))
        monkeypatch.setattr(live, "TIMEOUT_SECONDS", 2.0)
        source = camera_frames(site_of({"door": {"source": camera.url}}), "door")
        stream = stack.enter_context(closing(source))
        frames = list(islice(stream, 10))

        def stall(seconds):
            camera.flowing.clear()
            threading.Timer(seconds, camera.flowing.set).start()

        # Held up, frames come in a bunch, but keep the spacing of the camera's clock.
        stall(0.5)
        frames += islice(stream, 20)
        assert (np.diff(levels(frames)) % 25 == 1).all()
        assert np.median(np.diff([f.time for f in frames[10:22]])) == pytest.approx(0.04, abs=0.005)
        assert not caplog.text

        def read_until_back(times):
            for frame in islice(stream, 10 * FPS):
                frames.append(frame)
                if caplog.text.count("is back") == times:
                    return
            pytest.fail("the stream was never lost")

        stall(3)
        read_until_back(1)
        assert "nothing came for 2 s" in caplog.text

        camera.close()
        stack.enter_context(closing(rtsp_server.RtspCamera(packets, FPS, camera.port)))
        read_until_back(2)
    assert [frame.number for frame in frames] == list(range(1, len(frames) + 1))
    assert (np.diff([*(frame.time for frame in frames), time.time()]) > 0).all()
    assert "hunter" not in caplog.text


@pytest.mark.parametrize("rate", [0.999, 1.001])
def test_stamps_keep_their_spacing_and_do_not_drift_from_this_machines_clock(rate):
    taken = 1e9 + np.arange(20_000) / FPS
    arrivals = np.maximum.accumulate(
        taken + 0.1 + np.random.default_rng(0).exponential(0.05, 20_000)
    )
    stamps = (taken - 1e9) * rate % 500  # the camera's clock also wraps
    clock = live.StreamClock()
    times = np.array(list(map(clock.time_of, stamps.tolist(), arrivals.tolist())))
    assert (times <= arrivals).all() and (np.diff(times) >= 0).all()
    assert np.quantile(np.abs(times - taken - 0.1), 0.99) < 0.03


def test_a_webcam_is_asked_for_mjpg_and_then_for_whatever_it_has(monkeypatch):
    """No machine that tests has a webcam, so this sees only what FFmpeg is asked."""
    asked, really_open = [], av.open

    def noting(device, mode, **options):
        asked.append((device, options["format"], options["container_options"]))
        return really_open(device, mode, **options)

    monkeypatch.setattr(av, "open", noting)
    with pytest.raises(InputError, match="device 999: No such file"):
        open_frames(site_of({"door": {"source": 999, "image_size": (1280, 720), "fps": 15}}))
    mode = {"video_size": "1280x720", "framerate": "15"}
    assert asked == [
        ("/dev/video999", "v4l2", mode | kind) for kind in ({"input_format": "mjpeg"}, {})
    ]


def test_a_stream_without_stamps_is_timed_on_arrival():
    clock = live.StreamClock()
    assert [clock.time_of(np.nan, arrived) for arrived in (5.0, 5.1, 7.0)] == [5.0, 5.1, 7.0]


@pytest.mark.parametrize(("size", "held"), [((1920, 1080), 0), ((3840, 2160), 1)])
def test_a_live_decoder_holds_back_one_frame_at_most_whatever_the_cores(size, held):
    context = av.CodecContext.create("h264", "r")
    context.width, context.height = size
    decoder = Decoder(context, live=True)
    shown = [each for p in encoded(8, tune="zerolatency") for each in decoder.push(p, p.pts)]
    assert len(shown) == 8 - held and context.thread_count == held + 1
