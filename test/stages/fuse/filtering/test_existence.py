import numpy as np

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
