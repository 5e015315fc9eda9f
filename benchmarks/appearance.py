"""The embedders on real footage: how often two views of one person are less alike than of two."""

import csv
import itertools
import time
from collections import Counter, defaultdict
from dataclasses import replace

import cv2
import numpy as np
from scipy.stats import mannwhitneyu

from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choice
from camweave.io.models.networks import load_network
from camweave.runtime.camera import CameraChain
from camweave.site.settings.appearance import AppearanceSettings
from camweave.stages.appearance.choose import make_embedder
from camweave.stages.appearance.colour import describe
from camweave.stages.appearance.parameters import DEFAULTS
from camweave.stages.unmix.ownership import BoxUnmixer
from common import DATA, MODELS, write_table
from labelled import matched, true_rows

# The cases, the seconds of a piece, and whether only pieces from two cameras are compared.
SETS = {
    "rooms": (("rooms_standing", "rooms_lights"), 5, True),
    "terrace": (("terrace",), 10, True),
    "pets_split": (("pets_split",), 10, True),
    "caviar_shop": (("caviar_shop",), 3, False),
    "rooms_queue": (("rooms_queue",), 1.5, False),
}
LEAST_BOXES = 3  # of a piece
STATURE, BREADTH = 1.75, 0.36  # of a box drawn on a true floor position: metres, and heights


def variants():
    def embedding(**values):
        return DEFAULTS._replace(embedding=DEFAULTS.embedding._replace(**values))

    osnet, any_light = load_network(MODELS / "osnet.onnx"), {"dark_weight": 1.0}
    unweighted = DEFAULTS._replace(visibility=DEFAULTS.visibility._replace(**any_light))
    return {
        "colour": ("colour", DEFAULTS),
        "colour, exposure as it is": ("colour", embedding(exposure_power=0.0)),
        "colour, no white balance": ("colour", embedding(balance_steps=0)),
        "colour, every box taken as whole": ("colour", embedding(least_aspect=0.0)),
        "colour, dark boxes at full weight": ("colour", unweighted),
        "the tracker's colours": ("colour", unweighted._replace(embedding=DEFAULTS.tracking)),
        "bands": ("bands", DEFAULTS),
        "OSNet": (osnet, DEFAULTS),
        "OSNet, no white balance": (osnet, embedding(balance_steps=0)),
    }


def labeller(case, views):
    """A function from a frame to the (n, 5) person and box of everyone who is truly in it."""
    truth = DATA / case / "truth"
    if not (truth / f"{next(iter(views))}.txt").exists():
        floor = np.loadtxt(truth / "floor.csv", delimiter=",", skiprows=1)
        walks = [floor[floor[:, 1] == person] for person in np.unique(floor[:, 1])]
        return lambda frame: standing(walks, views[frame.camera], frame.time)
    person = {}
    if (truth / "people.csv").exists():
        with (truth / "people.csv").open() as file:
            person = {int(row["track"]): ord(row["person"]) for row in csv.DictReader(file)}
    return lambda frame: np.reshape(
        [(person.get(row[0], row[0]), *row[1:5]) for row in true_rows(case, frame)], (-1, 5)
    )


def standing(walks, view, now):
    rows = []
    for walk in (walk for walk in walks if abs(walk[:, 0] - now).min() <= 0.5):
        x, y = (np.interp(now, walk[:, 0], walk[:, axis]) for axis in (2, 3))
        feet, head = view.model.to_pixels(np.array([[x, y, 0], [x, y, STATURE]]))
        width, bottom = BREADTH * (feet[1] - head[1]), min(feet[1], view.size[1])
        if bottom > head[1]:
            left = (feet[0] + head[0] - width) / 2
            rows.append((walk[0, 1], left, head[1], width, bottom - head[1]))
    return np.reshape(rows, (-1, 5))


def labelled_frames(case, seconds):
    """Each examined frame, its boxes, its tracks, and the piece of each track that is someone."""
    recording, network = open_frames(load_site(DATA / case)), load_choice("nanodet")
    site, unmixers, starts = recording.site, defaultdict(BoxUnmixer), {}
    chains = {
        camera: CameraChain(site, camera, network, "colour", itertools.count(1), True)
        for camera in site.views
    }
    people_in = labeller(case, site.views)
    for frame in recording:
        (tracks,) = chains[frame.camera].push(frame).filtered
        if not chains[frame.camera].examined:
            continue
        found, true, pieces = tracks.detections, people_in(frame), {}
        found = describe(frame.image, found, unmixers[frame.camera].ownership(frame.image, found))
        for person, row in zip(*matched(true, tracks.boxes), strict=True):
            stay = case, frame.camera, true[person, 0], tracks.ids[row]
            if tracks.sources[row] >= 0:
                pieces[row] = *stay, (frame.time - starts.setdefault(stay, frame.time)) // seconds
        yield frame, found, tracks, pieces


def embedded(cases, seconds, spent):
    """The pieces, and each variant's weighted sum of features for each."""
    sums, boxes, ids = defaultdict(lambda: defaultdict(float)), Counter(), {}
    for case in cases:
        embedders, chosen = {}, variants()
        for frame, found, tracks, pieces in labelled_frames(case, seconds):
            if not pieces:
                continue
            boxes.update(pieces.values())
            # A network takes each piece for a new track, and is spared the other boxes.
            own = [ids.setdefault(pieces.get(row), len(ids)) for row in range(len(tracks))]
            sources = np.where([row in pieces for row in range(len(tracks))], tracks.sources, -1)
            tracks = replace(tracks, ids=np.array(own), sources=sources)
            for name, (kind, parameters) in chosen.items():
                if (key := (name, frame.camera)) not in embedders:
                    embedders[key] = make_embedder(kind, AppearanceSettings(), parameters)
                start = time.process_time()
                seen = embedders[key].embed(frame, found, tracks)
                spent[name].append(time.process_time() - start)
                for row, piece in pieces.items():
                    sums[name][piece] += seen.feature_weights[row] * seen.features[row]
    kept = [piece for piece, count in boxes.items() if count >= LEAST_BOXES]
    return kept, {name: np.array([sums[name][piece] for piece in kept]) for name in sums}


def unit(vectors):
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def cosines(vectors, pieces, across):
    """Those of one person's pieces, and those of two people's."""
    cameras, people = (np.array([piece[field] for piece in pieces]) for field in (1, 2))
    pairs = np.triu((cameras[:, None] != cameras) | (not across), 1)
    same, products = people[:, None] == people, vectors @ vectors.T
    return products[pairs & same], products[pairs & ~same]


def confused(alike, unlike):
    return f"{100 * mannwhitneyu(unlike, alike).statistic / alike.size / unlike.size:.1f}"


def main():
    errors, typical, spent = defaultdict(list), defaultdict(list), defaultdict(list)
    for cases, seconds, across in SETS.values():
        pieces, sums = embedded(cases, seconds, spent)
        for name, totals in sums.items():
            plain = cosines(unit(totals), pieces, across)
            centred = cosines(unit(unit(totals) - unit(totals).mean(0)), pieces, across)
            errors[name].append(f"{confused(*plain)} / {confused(*centred)}")
            typical[name].append(" / ".join(f"{values.mean():.2f}" for values in plain))
        errors["pairs: one person / two"].append(" / ".join(str(len(values)) for values in plain))
    write_table("appearance.confused", ("embedder", *SETS), ((n, *r) for n, r in errors.items()))
    rows = (
        (name, *typical[name], f"{1000 * np.mean(spent[name][10:]):.1f}")
        for name in ("colour", "bands", "OSNet")
    )
    write_table("appearance.cosines", ("embedder", *SETS, "CPU, ms a frame"), rows)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    main()
