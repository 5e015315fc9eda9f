"""One simulated event at a time, in a lobby that is empty or has people walking through it."""

import itertools
import math
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np

from camweave.estimation.boxes import iou
from camweave.runtime.camera import CameraChain
from camweave.tools.simulate.camera import SimulatedCamera
from camweave.tools.simulate.events import Event, Events
from camweave.tools.simulate.figures import bodies
from camweave.tools.simulate.scenes import SCENES
from camweave.tools.simulate.simulation import START, Simulation
from making import site_of

SCENE = SCENES["changes"]
BEGINS = 6.0
RECOVERY_SECONDS = 2.0
EVENTS = {
    event.kind: Event(event.kind, BEGINS, math.inf if event.kind == "knock" else event.seconds)
    for event in SCENE.events
}


@cache
def lobby(people, seed):
    """18 s of undisturbed moments."""
    with patch.dict(SCENES, calm=replace(SCENE, events=())):
        moments = list(Simulation("calm", seed).moments(18))
    if people:
        return moments
    rng = np.random.default_rng(seed)
    camera = SimulatedCamera(
        SCENE.cameras["lobby"], SCENE.size, rng.uniform(0.9, 1.1, 3) * 0.95, rng
    )
    nobody = bodies([])
    truth = camera.see(nobody)
    return [
        m._replace(frame=replace(m.frame, image=camera.photograph(nobody, truth)), sight=truth)
        for m in moments
    ]


def disturbed(events, people, seed=0):
    """Each frame, and the true boxes in it with whether each is plainly in view."""
    befall = Events(events, np.random.default_rng(seed))
    for frame, _, _, truth in lobby(people, seed):
        image = befall.apply(frame.image, frame.time - START)
        boxes = truth.boxes + np.append(befall.shift, (0, 0))
        yield replace(frame, image=image), boxes, truth.scored & (truth.visible > 0.7)


def follow(events, people, calibrated=True, seed=0):
    """The tracks, those mostly on nobody, and the share of people found outside the recoveries."""
    site = Simulation("changes").site() if calibrated else site_of({"lobby": {}})
    chain = CameraChain(site, "lobby", "foreground", "colour", itertools.count(1))
    frames = list(disturbed(events, people, seed))
    smoothed = [tracks for frame, *_ in frames for tracks in chain.push(frame).smoothed]
    on_someone, found = {}, []
    for tracks, (_, boxes, plain) in zip(smoothed + chain.flush().smoothed, frames, strict=True):
        time = tracks.time - START
        if any(e.kind == "freeze" and 0 <= time - e.start < e.seconds for e in events):
            continue  # whoever was in the picture still is
        overlaps = iou(tracks.boxes, boxes)
        for track, overlap in zip(tracks.ids, overlaps.max(1, initial=0), strict=True):
            on_someone.setdefault(track, []).append(overlap > 0.2)
        if not any(_excuses(event, time) for event in events):
            found += list(overlaps.max(0, initial=0)[plain] > 0.5)
    invented = sum(np.mean(hits) < 0.5 for hits in on_someone.values())
    return len(on_someone), invented, np.mean(found) if found else math.nan


def _excuses(event, time):
    since, end = time - event.start, event.seconds
    blind = event.kind in ("blank", "corrupt", "cover", "freeze") and 0 <= since < end
    return blind or 0 <= since < RECOVERY_SECONDS or 0 <= since - end < RECOVERY_SECONDS
