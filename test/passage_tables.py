"""Tables of passages with known people, made without rendering a picture."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import making
from camweave.core.records import Crossing, Embedding, Floats, Passage, PassageState
from camweave.runtime.learning import learner_for
from camweave.site.settings.camera import Camera
from camweave.site.settings.identify import TravelTimes
from camweave.site.settings.site import Link, SiteSettings
from camweave.stages.identify.offline.paths import PassageEnds, PathModel, find_paths
from camweave.stages.identify.offline.seeding import seed_log_odds
from camweave.stages.identify.offline.solve import solve
from camweave.stages.identify.parameters import DEFAULTS

# The mean travel times of Wan and Liu's ten cameras (their Table 1), in seconds.
_TEN_CAMERAS = {
    "ab": 58, "ac": 80, "ad": 85, "be": 77, "bf": 97, "cd": 61, "ce": 46, "cf": 60, "cg": 93,
    "dg": 44, "dh": 42, "ef": 79, "ei": 48, "fg": 84, "fi": 66, "gh": 61, "gj": 94, "hj": 71,
}  # fmt: skip


class Visit(NamedTuple):
    person: int  # from 0
    camera: str
    enter: float
    leave: float


@dataclass(frozen=True)
class Population:
    """People on random walks along the links."""

    people: int
    passages: tuple[int, int]  # the fewest and the most that one person makes, missed ones included
    arrival_seconds: float  # over which they first appear
    missed: float = 0.1
    stay_seconds: float = 0.0  # in each view, on average
    lingering: float = 0.0  # the share of walks that take up to three times as long


def ten_cameras(spread: float = 0.1) -> list[Link]:
    """Wan and Liu's map. `spread` is relative to each time."""
    return [
        Link(between=(ab[0], ab[1]), seconds=s, spread=spread * s) for ab, s in _TEN_CAMERAS.items()
    ]


def grid(cameras: int, rng: np.random.Generator, spread: float = 0.1) -> list[Link]:
    """Cameras in rows, each 40 to 100 s from its neighbours."""
    side = int(np.ceil(np.sqrt(cameras)))
    pairs = [(n, n + 1) for n in range(cameras - 1) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(cameras - side)]
    return [
        Link(between=(f"c{a}", f"c{b}"), seconds=seconds, spread=spread * seconds)
        for (a, b), seconds in zip(pairs, rng.uniform(40, 100, len(pairs)), strict=True)
    ]


def site_of(links: Sequence[Link], given: bool = True) -> SiteSettings:
    """A site with the links' cameras, and with the links themselves if they are `given`."""
    cameras = {camera: Camera() for camera in _cameras(links)}
    return SiteSettings(cameras=cameras, links=tuple(links) if given else ())


def walk(links: Sequence[Link], population: Population, rng: np.random.Generator) -> list[Visit]:
    """The passages that were seen, by time of entry."""
    ways: dict[str, list[tuple[str, Link]]] = {}
    for link in links:
        for here, there in (link.between, link.between[::-1]):
            ways.setdefault(here, []).append((there, link))
    visits, cameras = [], list(ways)
    for person in range(population.people):
        camera, time = (
            cameras[rng.integers(len(cameras))],
            rng.uniform(0, population.arrival_seconds),
        )
        for _ in range(rng.integers(population.passages[0], population.passages[1] + 1)):
            leave = time + population.stay_seconds * rng.uniform(0.5, 1.5)
            if rng.random() >= population.missed:
                visits.append(Visit(person, camera, time, leave))
            camera, link = ways[camera][rng.integers(len(ways[camera]))]
            # A negative time is an overlap, which begins after the stay does.
            least = 0.1 * link.seconds if link.seconds > 0 else 0.9 * (time - leave)
            seconds = max(rng.normal(link.seconds, link.spread or 0), least)
            time = leave + seconds * (
                rng.uniform(1, 3) if rng.random() < population.lingering else 1
            )
    return sorted(visits, key=lambda visit: visit.enter)


def embeddings(visits: Sequence[Visit], size: int, rng: np.random.Generator) -> Floats:
    """(visits, size) unit features as hard as a re-identification network's on unfamiliar cameras.

    Cosines are about 0.72 ± 0.11 within a person and 0.48 ± 0.08 between people. Variance falls
    off over the dimensions, people come in families of look-alikes, each camera has a bias, and
    the share of a feature that shows its person has a heavy tail.
    """

    def directions(count: int, decay: float) -> Floats:
        scales = np.arange(8, size + 8, dtype=np.float32) ** -decay
        return _unit(rng.standard_normal((count, size), np.float32) * scales)

    people = np.array([visit.person for visit in visits])
    cameras = np.unique([visit.camera for visit in visits], return_inverse=True)[1]
    families = directions(12, 0.7)[rng.integers(12, size=people.max() + 1)]
    persons = 0.68 * families + 0.73 * directions(people.max() + 1, 0.9)
    clarity = rng.beta(1.8, 1.5, (len(visits), 1)).astype(np.float32)
    features = np.sqrt(1 - clarity) * directions(len(visits), 0.75)
    features += np.sqrt(clarity) * persons[people]
    features += 0.35 * directions(cameras.max() + 1, 0.5)[cameras]
    features += rng.normal(1, 0.1, clarity.shape).astype(np.float32) * directions(1, 0.0)
    return _unit(features)


def as_passages(visits: Sequence[Visit], features: "Floats | None") -> list[Passage]:
    """Settled passages, numbered from 1."""
    return [
        Passage(
            n + 1,
            camera,
            Crossing(camera, enter),
            Crossing(camera, leave),
            () if features is None else (Embedding(camera, features[n], 1.0),),
            PassageState.SETTLED,
        )
        for n, (_, camera, enter, leave) in enumerate(visits)
    ]


def solved(visits, features, people, infer, rng, learning="central", **gossip):
    """Each visit's person by an offline method, and the iterations of EM."""
    site = making.site_of({v.camera: {} for v in visits}, learning=learning, gossip=gossip)
    p, priors = DEFAULTS.offline, DEFAULTS.appearance.priors
    start = seed_log_odds(features, people, rng, p.seed_candidates, priors)
    labels, iterations = solve(start, infer, learner_for(site, as_passages(visits, features)), p)
    return labels.argmax(1), iterations


def ends_of(visits: Sequence[Visit], links: Sequence[Link]) -> PassageEnds:
    """The visits as the offline methods take them, with a zone for each camera."""
    _, cameras, enter, leave = map(np.array, zip(*visits, strict=True))
    zones = np.searchsorted(_cameras(links), cameras)
    return PassageEnds(enter, leave, zones, zones, np.ones((len(zones),) * 2, bool))


def paths_along(
    links: Sequence[Link], missed: float, order: int, travel_times: TravelTimes = "gaussian"
) -> PathModel:
    """The true model of people who never stay, linger or leave."""
    cameras = _cameras(links)
    legs = np.zeros((3, len(cameras), len(cameras)))
    for link in links:
        one, other = map(cameras.index, link.between)
        moments = 1, link.seconds, link.seconds**2 + (link.spread or 0) ** 2
        legs[:, one, other] = legs[:, other, one] = moments
    legs /= legs[0].sum(1, keepdims=True)
    return find_paths(legs, missed * legs, np.full(len(cameras), 1 - missed), order, travel_times)


def accuracy(truth: Sequence[Hashable], found: Sequence[Hashable]) -> float:
    """The share of passages that are right under the best one-to-one naming."""
    true, guessed = (np.unique(labels, return_inverse=True)[1] for labels in (truth, found))
    table = np.zeros((true.max() + 1, guessed.max() + 1))
    np.add.at(table, (true, guessed), 1)
    return table[linear_sum_assignment(-table)].sum() / len(truth)


def _cameras(links: Sequence[Link]) -> list[str]:
    return sorted({camera for link in links for camera in link.between})


def _unit(vectors: Floats) -> Floats:
    vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    return vectors
