"""Hands the window's open passages to an offline method."""

from collections.abc import Callable, Sequence

import numpy as np

from camweave.core.records import Crossing, Passage, PassageState
from camweave.site.settings.identify import IdentifySettings, TravelTimes
from camweave.stages.identify.offline.paths import PassageEnds, find_paths
from camweave.stages.identify.offline.seeding import seed_log_odds
from camweave.stages.identify.offline.solve import Learner, check_size, inference, solve
from camweave.stages.identify.online.review import Partition
from camweave.stages.identify.parameters import IdentifyParameters
from camweave.stages.identify.state.window import RevisionWindow

LearnerFactory = Callable[[Sequence[Passage]], Learner | None]
"""Gives None where nothing is to be learned."""


def decide(
    window: RevisionWindow,
    settings: IdentifySettings,
    learner_for: LearnerFactory | None,
    rng: np.random.Generator,
    parameters: IdentifyParameters,
) -> Partition:
    """Rechain the open rows. The links, and a head count not given, are the online method's."""
    rows, order, travel = window.rows, window.open_rows(), window.travel
    p = parameters.offline
    enter, leave = rows["enter"][order], rows["leave"][order]
    people = min(settings.people or len(np.unique(rows["person"][order])), len(order))
    check_size(settings.method, len(order), people, p)
    usual: TravelTimes = "gamma" if settings.method == "spatio-temporal" else "gaussian"
    legs = travel.first_leg, travel.further_leg, 1 - travel.missed
    paths = find_paths(*legs, settings.missed_cameras, settings.travel_times or usual)
    exclusive = travel.exclusive[np.ix_(enter["camera"], enter["camera"])]
    seen = PassageEnds(enter["time"], leave["time"], enter["zone"], leave["zone"], exclusive)
    infer = inference(settings, seen, paths, rng, p)
    appearances, start = window.appearances.take(order), np.zeros((len(order), people))
    if (shown := appearances.passages > 0).any():
        features, priors = appearances.means[shown], parameters.appearance.priors
        start[shown] = seed_log_odds(features, people, rng, p.seed_candidates, priors)
        learn = learner_for([_passage(window, row) for row in order]) if learner_for else None
    else:  # a nudge parts people who would otherwise be interchangeable
        start[:people], learn = np.log(2) * np.eye(people), None
    posterior, _ = solve(start, infer, learn, p)
    labels = posterior.argmax(1)
    partition = Partition(np.zeros((len(rows), 1), np.int32), np.zeros((len(rows), 1)))
    partition.shares[order, 0] = posterior.max(1)
    rows["before"] = rows["after"] = 0
    for label in np.unique(labels):
        chain = order[labels == label]
        partition.heads[chain] = chain[0]
        rows["before"][chain[1:]], rows["after"][chain[:-1]] = chain[:-1], chain[1:]
    return partition


def _passage(window: RevisionWindow, row: int) -> Passage:
    """As much of it as learning uses."""
    entry = window.rows[row]
    enter, leave = (Crossing("", float(entry[end]["time"])) for end in ("enter", "leave"))
    embeddings = window.embeddings[row]
    return Passage(int(entry["passage"]), "", enter, leave, embeddings, PassageState.SETTLED)
