"""`camweave learn`: the sampler's weights for a site, from labelled tracks."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import numpy as np
import yaml

from camweave.cli import options
from camweave.core.errors import InputError
from camweave.core.randomness import generator
from camweave.core.records import Frame
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.inputs.tables.reader import Table
from camweave.io.models.choices import load_choice, resolve_detector
from camweave.io.progress import progress
from camweave.runtime.camera import CameraChain
from camweave.site.camera_model import View
from camweave.site.paths import bag_of
from camweave.site.site import Site
from camweave.stages.track.mcmc import weights
from camweave.stages.track.mcmc.weights import LabelledFrame
from camweave.stages.track.online.tracker import OnlineTracker

_CONSTRAINTS_A_STRETCH = 200
_MOST_CONSTRAINTS = 5000
_LEAST_CONSTRAINTS = 50

Labels = dict[int, dict[int, list[float]]]
"""For each frame number, each true track's box."""


@click.command()
@click.argument("site_path", metavar="SITE", type=options.PATH)
@click.option(
    "--truth", type=options.PATH, help="A folder of <camera>.txt. Default: truth/ beside SITE."
)
@options.bag
@options.detector
@options.seed
def command(site_path: Path, truth: Path | None, bag: Path | None, **flags: object) -> None:
    """Learn the tracker's weights from MOTChallenge labels, and print them for the site file."""
    recording = open_frames(load_site(site_path, options.overrides(flags)), bag)
    site, folder = recording.site, truth or site_path.parent / "truth"
    paths = {camera: folder / f"{camera}.txt" for camera in site.settings.cameras}
    labels = {camera: _read_labels(path) for camera, path in paths.items() if path.is_file()}
    if not labels:
        raise InputError(f"{folder}: has none of {', '.join(path.name for path in paths.values())}")

    site = resolve_detector(site, labels, bool(bag_of(site.path, bag)))
    rng = generator(site.settings.seed, "learn")
    changes = np.empty((0, 6))
    for stretch in _stretches(site, progress(recording, recording.total, "learning"), labels):
        cover = weights.true_cover(stretch)
        if (cover.paths >= 0).any():
            changes = np.vstack([changes, weights.degrade(cover, _CONSTRAINTS_A_STRETCH, rng)])
    if len(changes) < _LEAST_CONSTRAINTS:
        raise InputError(f"{folder}: too few labels match a detected box to learn from")

    changes = rng.permutation(changes)[:_MOST_CONSTRAINTS]
    before = site.settings.track.weights
    after = weights.fit_weights(changes, before)
    new, old = weights.share_met(changes, after), weights.share_met(changes, before)
    click.echo(
        f"# Of {len(changes)} moves away from the labels, these weights reject "
        f"{new:.1%}; the site's own reject {old:.1%}."
    )
    click.echo(
        yaml.safe_dump({"track": {"weights": after.model_dump()}}, sort_keys=False), nl=False
    )


def _read_labels(path: Path) -> Labels:
    labels: Labels = defaultdict(dict)
    for row in Table(path):
        labels[row.integer(0)][row.integer(1)] = [row.number(cell) for cell in range(2, 6)]
    return dict(labels)


def _stretches(
    site: Site, frames: Iterable[Frame], labels: dict[str, Labels]
) -> Iterator[list[LabelledFrame]]:
    """Runs of one camera's labelled frames, each as long as the sliding window."""
    detector, ids = load_choice(site.settings.detector), itertools.count(1)
    trackers: dict[str, OnlineTracker] = {}

    def start(view: View) -> OnlineTracker:
        trackers[view.name] = OnlineTracker(view, site.settings.track, ids)
        return trackers[view.name]

    chains = {c: CameraChain(site, c, detector, "colour", ids, make_tracker=start) for c in labels}
    runs: dict[str, list[LabelledFrame]] = defaultdict(list)
    for frame in frames:
        chain = chains.get(frame.camera)
        if not (chain and chain.push(frame).filtered and chain.examined):
            continue
        run, true = runs[frame.camera], labels[frame.camera].get(frame.number)
        if run and not (true and 0 < frame.time - run[0].time < site.settings.track.delay_seconds):
            yield runs.pop(frame.camera)
        if true:
            measured, boxes = trackers[frame.camera].measured, np.array(list(true.values()))
            runs[frame.camera].append(LabelledFrame(frame.time, measured, np.array([*true]), boxes))
    yield from filter(None, runs.values())
