"""Fusion alone: its two forms, a dense crowd, and its speed."""

import gc
import itertools
import sys
import time
from functools import partial

import norfair  # noqa: F401  # so that loading it is not timed
import numpy as np
import yaml

from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choices, resolve_detector
from camweave.runtime.camera import CameraChain
from camweave.tools.simulate.simulation import Simulation
from common import DATA, ROOT, SHARED, write_table

sys.path += [str(ROOT / "test"), str(SHARED / "tools")]
import peers

from staging import Detector, corner_views, film, fuse, fusion_of, judge, milling

BELIEFS = {"Gaussian": "gaussian", "particles": "particles"}


def camera_tracks(site, frames, detector="hog"):
    """The views, and the cameras' filtered tracks."""
    ids = itertools.count(1)
    chains = {c: CameraChain(site, c, detector, "colour", ids, True) for c in site.settings.cameras}
    tracks = [chains[frame.camera].push(frame).filtered[0] for frame in frames]
    return [site.view(c, size) for c, size in {t.camera: t.size for t in tracks}.items()], tracks


def real(case):
    """Views, area, frames, and the true paths with their times."""
    recording = open_frames(load_site(DATA / case / "site.yaml"))
    detector, _ = load_choices(resolve_detector(recording.site, recording.site.settings.cameras))
    views, frames = camera_tracks(recording.site, recording, detector)
    truth = np.loadtxt(DATA / case / "truth/floor.csv", delimiter=",", skiprows=1)
    return views, recording.site.area, frames, *as_paths(truth)


def simulated(seed):
    simulation = Simulation("lobby", seed)
    moments, site = list(simulation.moments(40, pictures=False)), simulation.site()
    views, frames = camera_tracks(site, [moment.frame for moment in moments])
    truth = [
        (m.frame.time, m.people[row], *m.positions[row])
        for m in moments
        for row in m.sight.rows[m.sight.scored]
    ]
    return views, site.area, frames, *as_paths(by_stay(np.array(truth)))


def by_stay(truth):
    """Someone who comes back after 3 s out of sight is a new track."""
    truth = truth[np.lexsort((truth[:, 0], truth[:, 1]))]
    new = (np.diff(truth[:, 1]) != 0) | (np.diff(truth[:, 0]) > 3)
    truth[:, 1] = np.append(0, new.cumsum())
    return truth


def crowded(seed):
    """15 people on 4 x 3 m, with no appearance and no help from the cameras' trackers."""
    views = corner_views(reach=(3.7, 1.9), height=2.2, focal=380)
    paths = milling(15, (2, 1.5), 40, 4, np.random.default_rng(seed))
    frames = film(views, paths, Detector(0.025, false_alarms=0.5, tracked=False), 4, seed)
    return views, None, frames, paths, np.arange(len(paths)) / 4


def as_paths(truth):
    (times, rows), (people, columns) = (np.unique(truth[:, n], return_inverse=True) for n in (0, 1))
    paths = np.full((len(times), len(people), 2), np.nan)
    paths[rows, columns] = truth[:, 2:4]
    return paths, times


def run(views, area, frames, **options):
    return fuse(fusion_of(views, area=area, **options), frames)


def judged(instants, paths, times):
    nearest = np.abs(times[:, None] - [instant.time for instant in instants]).argmin(1)
    return judge([instants[n] for n in nearest], paths)


def accuracy(name, cases):
    for (form, beliefs), answer in itertools.product(BELIEFS.items(), ("filtered", "smoothed")):
        options = {"beliefs": beliefs, "smoothing": answer == "smoothed"}
        figures = [judged(run(*case[:3], **options), *case[3:]) for case in cases]
        idf1, error, _ = np.mean(figures, axis=0)
        yield name, form, answer, f"{idf1:.1f}", f"{error:.3f}"


def milliseconds(work, instants):
    gc.collect()  # or this work would pay for the last one's garbage
    start = time.process_time()
    work()
    return 1000 * (time.process_time() - start) / instants


def wildtrack_speed():
    views, area, frames, _, times = real("wildtrack")
    jobs = {
        "Gaussian, filter": partial(run, views, area, frames),
        "particles, filter": partial(run, views, area, frames, beliefs="particles"),
        "Gaussian, filter and smoother": partial(run, views, area, frames, smoothing=True),
    }
    site = yaml.safe_load((DATA / "wildtrack/site.yaml").read_text())
    found = {c: peers.detections(DATA / "wildtrack", e) for c, e in site["cameras"].items()}
    jobs["merge + Norfair"] = lambda: peers.floor_peer(0.5, 1.0, 2, 1.5, found, site, times)
    rounds = [[milliseconds(job, len(times)) for job in jobs.values()] for _ in range(4)]
    return [(name, f"{ms:.1f}") for name, ms in zip(jobs, np.min(rounds, axis=0), strict=True)]


def scaling():
    """The room and the cameras' height grow with the crowd, so the density stays the same."""
    for people in (24, 240):
        scale = np.sqrt(people / 24)
        views = corner_views(reach=(11 * scale, 10 * scale), height=6 * scale, focal=500)
        views = [view.resized((1920, 1440)) for view in views]
        paths = milling(people, (5 * scale, 5 * scale), 15, 2, np.random.default_rng(0))
        frames = film(views, paths, Detector(false_alarms=people / 50), fps=2)
        jobs = [partial(run, views, None, frames, smoothing=on) for on in (False, True)]
        yield people, *(f"{milliseconds(job, len(paths)):.1f}" for job in jobs)


def main():
    rows = itertools.chain(
        accuracy("simulated lobby", [simulated(seed) for seed in range(2)]),
        accuracy("simulated crowd", [crowded(seed) for seed in range(10, 14)]),
        accuracy("terrace", [real("terrace")]),
    )
    header = ["case", "beliefs", "answer", "IDF1", "error, m"]
    write_table("fuse.accuracy", header, rows)
    write_table("fuse.speed", ["method", "CPU ms an instant"], wildtrack_speed())
    write_table("fuse.scaling", ["people", "filter, ms", "filter and smoother, ms"], scaling())


if __name__ == "__main__":
    main()
