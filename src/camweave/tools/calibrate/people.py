"""Overlapping cameras from people walking: poses, the scale and the clocks."""

import logging
from collections.abc import Iterable, Mapping
from itertools import combinations, count

import cv2
import numpy as np
from scipy.optimize import minimize

from camweave.core.records import Floats, Frame, Size
from camweave.io.models.choices import load_choice
from camweave.runtime.camera import CameraChain
from camweave.site.site import Site
from camweave.tools.calibrate.adjustment import adjust
from camweave.tools.calibrate.draft import Draft
from camweave.tools.calibrate.pairing import Pairing, WalkerPaths, pair_up
from camweave.tools.calibrate.plane import Move, Points, as_complex, as_pairs
from camweave.tools.calibrate.solution import USUAL_FOCAL, Solution
from camweave.tools.calibrate.walkers import Mounting, Walkers, level

_log = logging.getLogger(__name__)

_SURE_SCORE = 0.4
_SAMPLE_SECONDS = 0.15
_LEAST_BOXES = 30
_LEVELLING_BOXES = 400
_LEAST_MATCHES = 20
# In less time a walker moves no further than boxes err, and stamps that agree are best left so.
_LEAST_CLOCK_SHIFT = 0.1


def watch(draft: Draft, site: Site, frames: Iterable[Frame]) -> dict[str, Walkers]:
    """Track in each camera alone, and keep the sure boxes a few times a second."""
    detector = load_choice(site.settings.detector)
    chains = {n: CameraChain(site, n, detector, "colour", count(1), True) for n in site.views}
    rows: dict[str, list[Floats]] = {}
    sizes: dict[str, Size] = {}
    sampled = dict.fromkeys(chains, -np.inf)
    for frame in frames:
        name, chain = frame.camera, chains[frame.camera]
        if sizes.setdefault(name, frame.size) != frame.size:
            continue
        for tracks in chain.push(frame).filtered:
            due = chain.examined and tracks.time - sampled[name] >= _SAMPLE_SECONDS
            if due and tracks.detections is not None:
                sampled[name] = tracks.time
                sure = (tracks.sources >= 0) & (tracks.scores >= _SURE_SCORE)
                boxes = tracks.detections.boxes[tracks.sources[sure]]
                columns = np.full(len(boxes), tracks.time), tracks.ids[sure], boxes
                rows.setdefault(name, []).append(np.column_stack(columns))
    tables = {name: np.vstack(rows[name]) for name in chains if name in rows}
    return {
        name: Walkers.of(
            site.view(name, sizes[name]),
            draft.lens(name, sizes[name]),
            *(table[:, 0], table[:, 1].astype(int), table[:, 2:]),
        )
        for name, table in tables.items()
    }


def solve_people(
    seen: Mapping[str, Walkers],
    wanted: list[str],
    typical_height: float,
    most_shift: float,
    area: "Floats | None",
) -> dict[str, Solution]:
    """The `wanted` cameras that could be placed. Calibrated cameras give the map its frame."""
    alone = len(seen) == 1
    # The first of a group keeps its clock, so cameras that are to stay as they are come first.
    names = sorted((n for n in seen if len(seen[n].times) >= _LEAST_BOXES), key=wanted.__contains__)
    seen = {name: seen[name] for name in names}
    groups = _groups(seen, typical_height, most_shift)
    anchored = any(walkers.view.model for walkers in seen.values())
    solutions = {}
    for group in groups if anchored else groups[:1]:
        walkers = [seen[name] for name in group]
        if (len(group) == 1 and not alone) or anchored != any(w.view.model for w in walkers):
            continue
        mountings, gaps = adjust(walkers, list(group.values()), typical_height, most_shift > 0)
        move = _to_map(walkers, mountings, wanted, typical_height, area)
        for name, mounting, metres in zip(group, mountings, gaps, strict=True):
            if name in wanted and (alone or len(metres) >= _LEAST_MATCHES):
                solutions[name] = _solution(seen[name], mounting.moved(move), metres)
    return solutions


def _groups(
    seen: Mapping[str, Walkers], typical_height: float, most_shift: float
) -> list[dict[str, Mounting]]:
    """Cameras that share walkers, largest group first, each placed along its surest pairings."""
    own, paths = {}, {}
    for name, walkers in seen.items():
        few = np.arange(0, len(walkers.times), len(walkers.times) // _LEVELLING_BOXES + 1)
        own[name] = level(walkers.take(few), typical_height)
        places = walkers.stand(own[name], typical_height).places
        paths[name] = WalkerPaths(walkers.times, places, walkers.velocities(places))
    pairings: dict[tuple[str, str], Pairing] = {}
    for a, b in combinations(seen, 2):
        if found := pair_up(paths[a], paths[b], most_shift):
            pairings[a, b] = found
            pairings[b, a] = Pairing(found.votes, found.move.inverse(), -found.clock_shift)
    groups = []
    while own:
        placed = {next(iter(own)): (Move(), 0.0)}
        while onward := [pair for pair in pairings if pair[0] in placed and pair[1] not in placed]:
            a, b = max(onward, key=lambda pair: pairings[pair].votes)
            (move, shift), step = placed[a], pairings[a, b]
            placed[b] = move.after(step.move), shift + step.clock_shift
        groups.append(
            {n: own.pop(n).moved(m)._replace(clock_shift=s) for n, (m, s) in placed.items()}
        )
    return sorted(groups, key=len, reverse=True)


def _to_map(
    walkers: list[Walkers],
    mountings: list[Mounting],
    wanted: list[str],
    typical_height: float,
    area: "Floats | None",
) -> Move:
    """Onto the calibrations that stay, else onto the old ones, else into the area."""
    places = [w.stand(m, typical_height).places for w, m in zip(walkers, mountings, strict=True)]
    calibrated = [n for n, each in enumerate(walkers) if each.view.model]
    if anchors := [n for n in calibrated if walkers[n].view.name not in wanted] or calibrated:
        pairs = [(places[n], _as_calibrated(walkers[n], mountings[n], places[n])) for n in anchors]
        ours, theirs = (np.concatenate(side) for side in zip(*pairs, strict=True))
        rows = np.isfinite(ours) & np.isfinite(theirs)
        for _ in range(3):  # far feet are unsure; the better half settles it
            move = Move.between(ours[rows], theirs[rows], scaling=True)
            misses = np.abs(move(ours) - theirs)
            rows = misses <= np.nanmedian(misses)
        return move
    if area is None:
        return Move()
    _log.warning("nothing ties the map to `area`; it is laid so that the walkers fall inside")
    return _into_area(np.concatenate(places), area)


def _as_calibrated(walkers: Walkers, mounting: Mounting, places: Points) -> Points:
    """Where the site file's calibration puts the pixels that the new mounting has at `places`."""
    assert walkers.view.model is not None
    return as_complex(walkers.view.model.to_floor(walkers.pixels(mounting, places)))


def _into_area(places: Points, area: Floats) -> Move:
    places = places[:: len(places) // 150 + 1]
    middle, centre = complex(np.median(places.real), np.median(places.imag)), area.mean(0)
    outline = (area - centre).astype(np.float32)

    def move(values: Floats) -> Move:
        turn = np.exp(1j * values[0])
        return Move(turn, complex(*values[1:]) - turn * middle)

    def straying(values: Floats) -> float:
        depths = [
            cv2.pointPolygonTest(outline, p, True) for p in as_pairs(move(values)(places)).tolist()
        ]
        return float(np.mean(1 - np.tanh(depths)))

    starts = (np.array([angle, 0, 0]) for angle in np.linspace(0, 2 * np.pi, 24, endpoint=False))
    best = minimize(straying, min(starts, key=straying), method="Powell", tol=1e-2).x
    return Move(1, complex(*centre)).after(move(best))


def _solution(walkers: Walkers, mounting: Mounting, gaps: Floats) -> Solution:
    size = walkers.view.size
    shift = mounting.clock_shift if abs(mounting.clock_shift) >= _LEAST_CLOCK_SHIFT else 0.0
    agreement = "no other camera to check against"
    if len(gaps):
        agreement = (
            f"{len(gaps)} sightings, {np.median(gaps):.2f} m from other cameras' at the median"
        )
    error = f"{agreement}; {np.exp(mounting.log_height):.2f} m high; clock {shift:+.2f} s"
    focal = None if walkers.lens_known else USUAL_FOCAL * size[0] * float(np.exp(mounting.log_zoom))
    return Solution(size, error, focal, mounting.pose(), clock_shift=shift)
