"""People who are in two uncalibrated views at once, and sites that know nothing yet."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from camweave.core.records import Embedding, PassageState
from camweave.runtime.table import identify_table
from camweave.site.settings.site import Link
from camweave.site.site import Site
from making import looking, site_of
from passage_tables import Population, accuracy, as_passages, embeddings, walk
from passage_tables import site_of as settings_of
from walkers import feature, finals, identifier, identifier_of, passage, play


def people(tracker, *stays):
    """The final people of (camera, enter, leave, who they look like)."""
    passages = [passage(n, *stay) for n, stay in enumerate(stays, 1)]
    found = finals(play(tracker, passages))
    return [found[stay.id] for stay in passages]


def test_someone_who_is_seen_through_a_door_before_they_pass_it_is_one_person():
    assert people(identifier(), ("a", 0, 10, 1), ("b", 8, 20, 1), ("c", 19, 30, 1)) == [1, 1, 1]


def test_strangers_in_two_views_at_once_stay_two():
    assert people(identifier(), ("a", 0, 10, 1), ("b", 8, 20, 2)) == [1, 2]


def test_without_features_two_who_appear_at_once_in_unknown_views_stay_two():
    assert people(identifier("ab"), ("a", 0, 10, None), ("b", 0.1, 9, None)) == [1, 2]


def test_glimpses_within_a_long_stay_do_not_hide_where_it_ended():
    stays = ("a", 0, 60, 1), ("b", 1, 4, 1), ("b", 20, 24, 1), ("c", 72, 80, None)
    assert people(identifier(links=[("a", "c", 12)]), *stays) == [1, 1, 1, 1]


def test_two_in_one_picture_stay_two_though_a_third_view_resembles_both():
    first, _, last = people(identifier(), ("a", 0, 30, 1), ("b", 1, 12, 1), ("a", 11, 20, 1))
    assert first != last


def test_nor_can_they_be_one_after_the_first_is_final():
    tracker = identifier(revision_seconds=1)
    twin = passage(3, "b", 4, 20, 1, PassageState.RUNNING)
    stays = [passage(1, "a", 0, 9, 1), passage(2, "b", 1, 5, 1)]
    assert finals(tracker.push(stays, 9) + tracker.push([], 15)) == {1: 1, 2: 1}
    assert finals(tracker.push([twin], 20) + tracker.flush())[3] != 1


def test_a_link_that_takes_time_or_a_calibration_rules_an_overlap_out():
    stays = ("a", 0, 10, 1), ("b", 8, 20, 1)
    assert people(identifier("ab", [("a", "b", 12)]), *stays) == [1, 2]
    views = {
        name: {"calibration": looking([x, -7, 4], [x, 0]), "image_size": [640, 480]}
        for name, x in (("a", 0), ("b", 500))
    }
    assert people(identifier_of(site_of(views)), *stays) == [1, 2]


def test_a_negative_link_joins_by_times_alone_and_is_given_back():
    stays = ("a", 0, 20, None), ("a", 1, 11, None), ("b", 3, 15, None), ("b", 12, 30, None)
    tracker = identifier("ab", [("a", "b", -8)])
    assert people(tracker, *stays) == [1, 2, 2, 1]
    (link,) = tracker.links()
    assert link.seconds == pytest.approx(-8, abs=2)


def test_in_an_empty_building_a_fair_likeness_soon_after_is_very_probably_the_same_person():
    """Another camera's cast leaves a cosine of 0.7, where one camera gives 0.9."""
    cast = feature(1, 2) + 0.8 * np.random.default_rng(0).normal(0, 128**-0.5, 128)
    later = replace(
        passage(2, "b", 14, 30), embeddings=(Embedding("b", cast.astype(np.float32), 5.0),)
    )
    verdict = play(identifier(), [passage(1, "a", 0, 10, 1), later])[-1]
    assert verdict.person == 1 and verdict.confidence > 0.8


def test_overlaps_are_learned_in_a_crowd_and_blind_gaps_are_not_taken_for_them():
    times = {"ab": -3, "bc": -2, "cd": 25, "ad": 40}
    links = [Link(between=tuple(pair), seconds=s, spread=1) for pair, s in times.items()]
    rng = np.random.default_rng(0)
    visits = walk(links, Population(40, (4, 7), 600, missed=0, stay_seconds=10), rng)
    passages = as_passages(visits, embeddings(visits, 128, rng))
    verdicts, found = identify_table(Site(Path(), settings_of(links, given=False)), passages)
    assert accuracy([v.person for v in visits], [verdicts[p.id].person for p in passages]) > 0.85
    learned = {"".join(link.between): link.seconds for link in found}
    assert {pair: learned[pair] for pair in times} == pytest.approx(times, abs=1.5)
