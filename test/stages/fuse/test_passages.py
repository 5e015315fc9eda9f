from dataclasses import replace

import numpy as np

from camweave.core.records import PassageState, Sighting
from camweave.stages.fuse.passages import PassageLog
from making import place_tracks

RUNNING, LEFT, SETTLED, WITHDRAWN = PassageState
DELAY = 20  # frames, at 10 Hz


def log_of(filtered, smoothed, frames=200, instant=place_tracks):
    """All reports. `filtered` and `smoothed` give a frame's tracks."""
    log, reports = PassageLog("door"), []
    for frame in range(frames):
        reports += log.filtered(instant(frame, filtered(frame)))
        if frame >= DELAY:
            reports += log.smoothed(instant(frame - DELAY, smoothed(frame - DELAY)))
    return reports + log.flush()


def ends(reports):
    return [(p.id, p.enter.time, p.leave.time, p.state) for p in reports if p.state >= SETTLED]


def test_a_passage_is_reported_at_once_then_seldom_and_settles_once():
    def tracks(frame):
        return [7] if 5 <= frame <= 60 else []

    reports = log_of(tracks, tracks)
    assert (reports[0].state, reports[0].leave.time, reports[0].enter.pixel) == (
        RUNNING,
        0.5,
        (20, 150),
    )
    assert [p.state for p in reports[-2:]] == [LEFT, SETTLED]
    assert len(reports) < 12
    assert ends(reports) == [(7, 0.5, 6.0, SETTLED)]


def test_smoothing_may_withdraw_cut_or_bring_a_passage():
    def filtered(frame):
        return [1, 2] if frame <= 40 else []

    def smoothed(frame):
        return [1] if frame <= 10 else [3] if frame <= 45 else []

    cut, withdrawn, brought = sorted(ends(log_of(filtered, smoothed)))
    assert (cut, brought) == ((1, 0.0, 1.0, SETTLED), (3, 1.1, 4.5, SETTLED))
    assert (withdrawn[0], withdrawn[-1]) == (2, WITHDRAWN)


def test_a_hidden_track_that_resumes_is_one_passage():
    def tracks(frame):
        return [1] if frame < 10 or 90 <= frame < 100 else []

    assert ends(log_of(tracks, tracks)) == [(1, 0.0, 9.9, SETTLED)]


def test_an_embedding_is_the_weighted_mean_with_each_frame_counted_once():
    def instant(frame, owners):
        plain = place_tracks(frame, owners)
        (sighting,) = plain.sightings
        seen = {
            "features": np.array([[frame, 1.0]]),
            "feature_weights": np.array([1 / (1 + frame)]),
        }
        return replace(
            plain, sightings=(Sighting(replace(sighting.tracks, **seen), sighting.owners),)
        )

    (embedding,) = log_of(lambda _: [1], lambda _: [1], 50, instant)[-1].embeddings
    mean = np.average(np.arange(50), weights=1 / np.arange(1, 51))
    assert np.allclose(embedding.feature, [mean, 1])
