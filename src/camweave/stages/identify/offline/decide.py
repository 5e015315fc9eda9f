"""Hands the window's open passages to an offline method."""

import numpy as np

from camweave.core.records import Ints
from camweave.site.settings.identify import IdentifySettings, TravelTimes
from camweave.stages.identify.offline.paths import Sightings, find_paths
from camweave.stages.identify.offline.solve import Learner, check_size, inference, solve
from camweave.stages.identify.review import Outcome
from camweave.stages.identify.window import Window


def decide(
    window: Window,
    order: Ints,
    settings: IdentifySettings,
    learner: Learner,
    rng: np.random.Generator,
) -> Outcome:
    """Rechain the rows. Links, and the head count if none is given, are the online method's."""
    rows, sights, travel = window.rows, window.sights.take(order), window.travel
    enter, leave = rows["enter"][order], rows["leave"][order]
    people = min(settings.people or len(np.unique(rows["person"][order])), len(order))
    check_size(settings.method, len(order), people)
    usual: TravelTimes = "gamma" if settings.method == "spatio-temporal" else "gaussian"
    legs = travel.first_leg, travel.further_leg, 1 - travel.missed
    paths = find_paths(*legs, settings.missed_cameras, settings.travel_times or usual)
    seen = Sightings(enter["time"], leave["time"], enter["zone"], leave["zone"])
    infer = None if settings.method == "appearance" else inference(settings, seen, paths, rng)
    cameras = np.where(sights.passages > 0, sights.cameras.argmax(1), -1)
    chances = solve(sights.means.astype(float), cameras, people, infer, learner)[0]
    labels = chances.argmax(1)
    outcome = Outcome(np.zeros((len(rows), 1), np.int32), np.zeros((len(rows), 1)))
    outcome.shares[order, 0] = chances.max(1)
    rows["before"] = rows["after"] = 0
    for label in np.unique(labels):
        chain = order[labels == label]
        outcome.founders[chain] = chain[0]
        rows["before"][chain[1:]], rows["after"][chain[:-1]] = chain[:-1], chain[1:]
    return outcome
