import numpy as np
import pytest

from camweave.stages.fuse.filtering.existence import Existence
from camweave.stages.fuse.parameters import DEFAULTS
from camweave.stages.fuse.tracks import FloorTracks

STEP, NONE = 0.25, np.zeros(0, int)


def fate(log_odds, missed, framed=True):
    """For how many seconds a track that gets no more boxes is reported, and kept."""
    existence, track = Existence(DEFAULTS), FloorTracks.blank(1, 2, DEFAULTS.tracks)
    track.log_odds[:], seconds = log_odds, 0.0
    _, (ended,) = existence.judge(track, np.zeros(0, bool))
    while not ended:
        track.age(STEP)
        existence.update(track, NONE, np.zeros(0), np.array([missed]))
        (reported,), (ended,) = existence.judge(track, np.array([framed]))
        seconds += STEP * reported
    return seconds, track.idle[0]


def test_someone_hidden_is_reported_briefly_and_kept_for_long():
    assert fate(7, -0.1) == (DEFAULTS.existence.coast_seconds, DEFAULTS.tracks.lost_seconds)


def test_someone_missed_in_plain_view_is_reported_once_more_and_still_kept():
    assert fate(7, -20.0) == (STEP, DEFAULTS.tracks.lost_seconds)


def test_someone_who_has_left_the_pictures_is_soon_given_up():
    assert fate(7, 0.0, framed=False) == (0, DEFAULTS.tracks.doubted_seconds)


def test_a_ghost_is_never_reported():
    assert fate(1, -0.1) == (0, DEFAULTS.tracks.doubted_seconds)


def hand_over(unseen=0.4, old_for_its_boxes=5.0, newcomer_log_odds=3.0):
    """Track 2 has taken a measurement, and track 1, confirmed, has not. Also gives who ends."""
    existence, tracks = Existence(DEFAULTS), FloorTracks.blank(2, 2, DEFAULTS.tracks)
    tracks.keys[:], tracks.log_odds[:] = (1, 2), (1.5, newcomer_log_odds)
    tracks.confirmed[0], tracks.unseen[0] = True, unseen
    replaced = existence.hand_over(tracks, np.array([1]), np.array([[old_for_its_boxes], [10.0]]))
    return replaced, tracks.keys[existence.judge(tracks, np.ones(2, bool))[1]].tolist()


def test_a_new_track_that_has_taken_a_starved_tracks_person_replaces_it():
    assert hand_over() == ({2: 1}, [1])


@pytest.mark.parametrize(
    "change", [{"unseen": 0.1}, {"old_for_its_boxes": 1.0}, {"newcomer_log_odds": 1.0}]
)
def test_but_not_if_the_old_one_was_just_seen_or_fits_poorly_or_the_new_one_is_doubtful(change):
    assert hand_over(**change) == ({}, [])
