import numpy as np

from camweave.stages.unmix.crossings import CrossingRepair
from unmixing import GREEN, RED, box_at, picture, tracks_of


def cross(bounce, shirts=(RED, GREEN)):
    """Track 1 walks right and passes behind track 2. A tracker that `bounce`s swaps them there."""
    repair, rng, answers = CrossingRepair(), np.random.default_rng(0), []
    repair.update(picture({}, rng), tracks_of(0, []))
    ids = [1, 2]
    for frame in range(1, 40):
        lefts = 10 + 4 * frame, 170 - 4 * frame
        if bounce and frame == 20:
            ids.reverse()
        image = picture({shirts[0]: lefts[0]}, rng)
        columns = slice(lefts[1], lefts[1] + 20)
        image[:, columns] = picture({shirts[1]: lefts[1]}, rng)[:, columns]
        tracks, renamed = repair.update(image, tracks_of(frame, [box_at(x) for x in lefts], ids))
        ids = [renamed.get(track, track) for track in ids]
        assert tracks.ids.tolist() == ids
        answers.append(tracks)
    return answers


def test_ids_that_leave_a_crossing_the_wrong_way_round_are_exchanged_once():
    wrong = [tracks.frame for tracks in cross(bounce=True) if tracks.ids.tolist() != [1, 2]]
    assert wrong == list(range(20, 20 + len(wrong)))
    assert 0 < len(wrong) <= 4


def test_ids_that_are_right_are_left_alone():
    assert all(tracks.ids.tolist() == [1, 2] for tracks in cross(bounce=False))


def test_look_alikes_are_not_exchanged_on_a_guess():
    assert all(tracks.ids.tolist() == [1, 2] for tracks in cross(False, shirts=(RED, RED)))


def test_a_box_full_of_someone_elses_colours_gives_no_sample():
    weights = np.array([tracks.feature_weights for tracks in cross(bounce=False)])
    hidden, front = weights[19]
    assert hidden == 0
    assert front > 0.9
    assert weights[:15].min() == 1
    assert weights[25:].min() > 0.9


def test_a_swapped_box_gives_no_sample_until_it_is_mended():
    swapped = [tracks for tracks in cross(bounce=True) if tracks.ids.tolist() != [1, 2]]
    assert not swapped[-1].feature_weights.any()
