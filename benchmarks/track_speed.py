"""Per-camera tracking beside ByteTrack and a bare loop, in CPU time within one run."""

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
from camweave.stages.track.mcmc.tracker import McmcTracker
from camweave.stages.track.online.tracker import OnlineTracker
from common import DATA, camweave, write_table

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


def whole_run(name, bare_step, *flags):
    bare = cpu_seconds(bare_step, pictures())
    with tempfile.TemporaryDirectory() as out:
        ours = camweave("track", DATA / "pets/site.yaml", "--out", out, *flags)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return name, f"{bare:.1f}", f"{ours:.1f}", f"{ours / bare:.2f}", f"{peak:.0f}"


def box_frames(case):
    (fps, size), rows = BOX_CASES[case], np.loadtxt(DATA / case / "det.txt", delimiter=",")
    for number in range(1, int(rows[:, 0].max()) + 1):
        own = rows[rows[:, 0] == number]
        yield Frame(case, number, number / fps, size), Detections(own[:, 2:6], own[:, 6])


def our_seconds(frames):
    """The CPU time of the online tracker, and what the window adds to it."""
    view, ids = View("camera", frames[0][0].size), itertools.count(1)
    online = OnlineTracker(view, TrackSettings(), ids)
    mcmc = McmcTracker(view, TrackSettings(), ids, np.random.default_rng(0))
    alone = cpu_seconds(lambda each: online.update(*each), frames)
    return alone, cpu_seconds(lambda each: mcmc.update(*each), frames) - alone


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
    return case, *times, f"{online / peer:.2f}"


if __name__ == "__main__":
    cv2.setNumThreads(1)
    write_table(
        "track_speed.boxes",
        ("boxes", "ByteTrack", "online", "window", "online / ByteTrack"),
        [against_bytetrack(case) for case in BOX_CASES],
    )
    mog2 = cv2.createBackgroundSubtractorMOG2()
    write_table(
        "track_speed.whole",
        ("bare step", "its CPU s", "our CPU s", "ratio", "peak MB"),
        [whole_run("MOG2 at full size", mog2.apply, "--detector", "foreground")],
    )
