"""Hands the window's open passages to an offline method."""

import numpy as np

from camweave.site.settings.identify import IdentifySettings, TravelTimes
from camweave.stages.identify.offline.paths import PassageEnds, find_paths
from camweave.stages.identify.offline.solve import OfflineLearner, check_size, inference, solve
from camweave.stages.identify.online.review import Partition
from camweave.stages.identify.parameters import OfflineParameters
from camweave.stages.identify.state.window import RevisionWindow


def decide(
    window: RevisionWindow,
    settings: IdentifySettings,
    learner: OfflineLearner,
    rng: np.random.Generator,
    parameters: OfflineParameters,
) -> Partition:
    """Rechain the open rows. The links, and a head count not given, are the online method's."""
    rows, order, travel = window.rows, window.open_rows(), window.travel
    appearances = window.appearances.take(order)
    enter, leave = rows["enter"][order], rows["leave"][order]
    people = min(settings.people or len(np.unique(rows["person"][order])), len(order))
    check_size(settings.method, len(order), people, parameters)
    usual: TravelTimes = "gamma" if settings.method == "spatio-temporal" else "gaussian"
    legs = travel.first_leg, travel.further_leg, 1 - travel.missed
    paths = find_paths(*legs, settings.missed_cameras, settings.travel_times or usual)
    seen = PassageEnds(enter["time"], leave["time"], enter["zone"], leave["zone"])
    infer = inference(settings, seen, paths, rng, parameters)
    cameras = np.where(appearances.passages > 0, appearances.cameras.argmax(1), -1)
    features = appearances.means.astype(float)
    posterior, _ = solve(features, cameras, people, infer, learner, parameters)
    labels = posterior.argmax(1)
    partition = Partition(np.zeros((len(rows), 1), np.int32), np.zeros((len(rows), 1)))
    partition.shares[order, 0] = posterior.max(1)
    rows["before"] = rows["after"] = 0
    for label in np.unique(labels):
        chain = order[labels == label]
        partition.heads[chain] = chain[0]
        rows["before"][chain[1:]], rows["after"][chain[:-1]] = chain[:-1], chain[1:]
    return partition
