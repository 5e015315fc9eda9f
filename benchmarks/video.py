"""A stream's delay through a real RTSP server, and what decoding files costs beside OpenCV."""

import sys
import time
from collections import deque
from contextlib import closing
from itertools import islice

import cv2
import numpy as np

from camweave.io.inputs.sources import camera_frames
from camweave.io.inputs.video.file import VideoFile
from common import DATA, ROOT, write_table

sys.path.insert(0, str(ROOT / "test"))

import rtsp_server
from making import site_of
from recordings import encoded

FPS, LOOP, SKIPPED, MEASURED = 10, 25, 30, 100
PASSES = 5
FILES = "pets/vtest.avi", "rooms_queue/c1.avi", "caviar_shop/cor.mpg"


def delay(size, threads):
    packets = encoded(LOOP, size=size, preset="ultrafast", tune="zerolatency", g="5")
    with closing(rtsp_server.RtspCamera(list(map(bytes, packets)), FPS)) as camera:
        site = site_of({"door": {"source": camera.url, "decoder_threads": threads}})
        rows = []
        with closing(camera_frames(site, "door")) as frames:
            for frame in islice(frames, SKIPPED, SKIPPED + MEASURED):
                taken = camera.taken[round(frame.image[0, 0, 1] / 10)]
                rows.append((time.time() - taken, frame.time - taken))
    ready, stamped = 1000 * np.transpose(rows)
    figures = *np.percentile(ready, [50, 95]), np.median(stamped), np.std(stamped)
    return "{}x{}".format(*size), threads or "default", *(f"{each:.0f}" for each in figures)


def through_opencv(path):
    capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    while (image := capture.read()[1]) is not None:
        yield image


def converted(path):
    return (picture() for _, _, picture in VideoFile(path))


def cpu_seconds(frames):
    began = time.process_time()
    deque(frames, maxlen=1)
    return time.process_time() - began


def decoding(name):
    path, readers = DATA / name, (converted, VideoFile, through_opencv)
    pairs = zip(converted(path), through_opencv(path), strict=True)
    differences = [cv2.norm(*pair, cv2.NORM_INF) for pair in pairs]
    least = np.min([[cpu_seconds(read(path)) for read in readers] for _ in range(PASSES)], axis=0)
    costs = (f"{1000 * seconds / len(differences):.2f}" for seconds in least)
    return name, len(differences), *costs, int(max(differences))


def main():
    if not rtsp_server.available():
        sys.exit("this needs Debian's gir1.2-gst-rtsp-server-1.0 and python3-gi")
    cv2.setNumThreads(1)
    header = ["pictures", "decoder threads", "median (ms)", "95% (ms)"]
    header += ["stamp late by (ms)", "its deviation (ms)"]
    trials = ((1280, 720), None), ((1280, 720), 16), ((2560, 1440), None)
    write_table("video.delay", header, (delay(*trial) for trial in trials))
    header = ["video", "frames", "CPU ms a frame", "without BGR", "OpenCV"]
    write_table("video.decoding", [*header, "largest difference"], map(decoding, FILES))


if __name__ == "__main__":
    main()
