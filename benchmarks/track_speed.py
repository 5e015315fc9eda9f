"""Per-camera tracking on the `pets` case, as ratios of CPU time within one run."""

import itertools
import resource
import tempfile
import time

import cv2
import numpy as np
import supervision
from trackers import ByteTrackTracker

from camweave.core.records import Detections, Frame
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc.window import SlidingWindow
from camweave.stages.track.online.tracker import OnlineTracker
from common import DATA, camweave, print_table

BOX_CASES = {"pets_frcnn": (7, (768, 576)), "mot17_02": (30, (1920, 1080))}


def cpu_seconds(work, items):
    start = time.process_time()
    for item in items:
        work(item)
    return time.process_time() - start


def pictures():
    video = cv2.VideoCapture(str(DATA / "pets/vtest.avi"), cv2.CAP_ANY, [cv2.CAP_PROP_N_THREADS, 1])
    while (picture := video.read()[1]) is not None:
        yield picture


def whole_run(name, bare_step, target, *flags):
    bare = cpu_seconds(bare_step, pictures())
    with tempfile.TemporaryDirectory() as out:
        ours = camweave("track", DATA / "pets/site.yaml", "--out", out, *flags)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return name, f"{bare:.1f}", f"{ours:.1f}", f"{ours / bare:.2f}", target, f"{peak:.0f}"


def box_frames(case):
    (fps, size), rows = BOX_CASES[case], np.loadtxt(DATA / case / "det.txt", delimiter=",")
    for number in range(1, int(rows[:, 0].max()) + 1):
        own = rows[rows[:, 0] == number]
        yield Frame(case, number, number / fps, size), Detections(own[:, 2:6], own[:, 6])


def our_seconds(frames):
    """The CPU time of the online tracker, and of the window."""
    view, ids = View("camera", frames[0][0].size), itertools.count(1)
    online, seen = OnlineTracker(view, TrackSettings(), ids), []
    first = cpu_seconds(lambda f: seen.append((online.update(*f), online.observation)), frames)
    window = SlidingWindow(view, TrackSettings(), ids, np.random.default_rng(0))
    return first, cpu_seconds(lambda each: window.push(each[1], each[0]), seen)


def against_bytetrack(case):
    frames = list(box_frames(case))
    our_seconds(frames[:150])  # loads the compiled code
    online, window = our_seconds(frames)
    inputs = [
        supervision.Detections(
            found.boxes + np.pad(found.boxes[:, :2], ((0, 0), (2, 0))), confidence=found.scores
        )
        for _, found in frames
    ]
    peer = cpu_seconds(ByteTrackTracker(frame_rate=BOX_CASES[case][0]).update, inputs)
    times = (f"{1000 * seconds / len(frames):.2f}" for seconds in (peer, online, window))
    return case, *times, f"{online / peer:.2f}", 0.5


if __name__ == "__main__":
    cv2.setNumThreads(1)
    print_table(
        "Milliseconds a frame",
        ("boxes", "ByteTrack", "online", "window", "online / ByteTrack", "target"),
        [against_bytetrack(case) for case in BOX_CASES],
    )
    mog2 = cv2.createBackgroundSubtractorMOG2()
    print_table(
        "The whole of `camweave track`",
        ("bare loop: decoding and", "its CPU s", "our CPU s", "ratio", "target", "peak MB so far"),
        [whole_run("MOG2", mog2.apply, 1.5, "--detector", "foreground")],
    )
