from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from camweave.core.records import Embedding
from camweave.runtime.table import identify_table
from camweave.site.settings.site import Link
from camweave.site.site import Site
from camweave.stages.identify.parameters import DEFAULTS, IdentifyParameters, SamplerParameters
from camweave.stages.identify.state.rows import TRIP
from camweave.stages.identify.travel.discovery import by_appearance
from passage_tables import (
    Population,
    Visit,
    accuracy,
    as_passages,
    embeddings,
    site_of,
    ten_cameras,
    walk,
)
from walkers import finals, identifier, passage, play

LESS_SAMPLING = IdentifyParameters(sampler=SamplerParameters(quick_effort=0, thorough_effort=1500))
make_identifier = partial(identifier, parameters=LESS_SAMPLING)


def test_a_link_and_its_zones_are_learned_from_times_alone():
    """Half of those who leave `a` go to `b`, and those are the ones who leave on the right."""
    rng, stays = np.random.default_rng(0), []
    for person, time in enumerate(np.cumsum(rng.exponential(15, 80))):
        left, right = (10, 300), (630, 300)
        stays.append(("a", time, time + 4, (left, right) if person % 2 else (right, left)))
        if person % 2:
            time += 4 + rng.normal(25, 2)
            stays.append(("b", time, time + 4, (left, right)))
    stays.sort(key=lambda stay: stay[1])
    tracker = make_identifier("ab")
    who = finals(play(tracker, [passage(n, *s[:3], pixels=s[3]) for n, s in enumerate(stays, 1)]))
    (link,) = tracker.links()
    assert (link.between, link.seconds) == (("a", "b"), pytest.approx(25, abs=1.5))
    went_on = {who[n] for n, stay in enumerate(stays, 1) if stay[0] == "b"}
    leftwards = {who[n] for n, stay in enumerate(stays, 1) if stay[3][1] == left and n > 40}
    assert len(went_on & leftwards) < len(leftwards) / 5


def test_a_given_link_is_refined():
    stays = [
        passage(2 * n + step + 1, "ab"[step], 40 * n + 16 * step, 40 * n + 16 * step + 2, person=n)
        for n in range(30)
        for step in (0, 1)
    ]
    tracker = make_identifier("ab", [("a", "b", 10)])
    assert tracker.links() == [Link(between=("a", "b"), seconds=10, spread=2.5)]
    play(tracker, stays)
    assert tracker.links()[0].seconds == pytest.approx(14, abs=1)


def test_a_crowd_is_followed_without_a_count_and_gossip_agrees_with_central():
    rng, links = np.random.default_rng(0), ten_cameras()
    visits = walk(links, Population(15, (7, 10), 300, stay_seconds=4), rng)
    passages, scores = as_passages(visits, embeddings(visits, 128, rng)), []
    for learning in ("gossip", "central"):
        site = Site(Path(), site_of(links).model_copy(update={"learning": learning}))
        verdicts, _ = identify_table(site, passages)
        scores.append(
            accuracy([v.person for v in visits], [verdicts[p.id].person for p in passages])
        )
    assert min(scores) > 0.85
    assert abs(scores[0] - scores[1]) <= 0.01


def test_a_stream_of_strangers_is_not_taken_for_people_who_return():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.exponential(10, 100))
    visits = [Visit(person, "a", time, time + 3) for person, time in enumerate(times)]
    passages = as_passages(visits, embeddings(visits, 512, rng))
    assert len(set(finals(play(make_identifier("a"), passages)).values())) >= 95


def test_in_a_crowd_links_are_found_from_appearance_and_times_together():
    rng, links = np.random.default_rng(0), ten_cameras()
    visits = walk(links, Population(80, (6, 10), 300), rng)
    features = embeddings(visits, 512, rng)
    features -= features.mean(0)
    trips = np.zeros(len(visits), TRIP)
    for end in (trips["enter"], trips["leave"]):
        end["zone"] = [ord(visit.camera) - ord("a") for visit in visits]
        end["time"] = [visit.enter for visit in visits]
    peaks = by_appearance(trips, 25 * features @ features.T, np.ones(10, bool), DEFAULTS.discovery)
    found = {(chr(ord("a") + a), chr(ord("a") + b)): np.exp(log) for a, b, _, log, _ in peaks}
    right = [abs(found.get(link.between, 0) / link.seconds - 1) < 0.15 for link in links]
    assert sum(right) >= 14 and len(found) < 3 * len(links)


def test_people_return_as_themselves_where_colours_vary_in_few_ways():
    rng = np.random.default_rng(0)
    colours = 1 + 0.25 * rng.normal(size=(16, 6)) @ rng.normal(size=(6, 76))
    people, stays = [*range(16), *rng.permutation(8)], []
    for n, person in enumerate(people):
        colour, enter = rng.normal(colours[person], 0.08), 2 * n + 40 * (n >= 16)
        embedding = Embedding("a", (colour / np.linalg.norm(colour)).astype(np.float32), 30.0)
        stays.append(replace(passage(n + 1, "a", enter, enter + 25), embeddings=(embedding,)))
    found = finals(play(make_identifier("a"), stays))
    assert accuracy(people, [found[stay.id] for stay in stays]) >= 0.9
