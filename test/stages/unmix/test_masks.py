import itertools

import numpy as np
import pytest

from camweave.estimation.assignment import assign
from camweave.stages.unmix.batch import pool
from camweave.stages.unmix.masks import Segmenter, cut
from camweave.stages.unmix.parameters import DEFAULTS
from scuffle import scuffle
from unmixing import RED, batch_tracker, box_at, picture, tracks_of

pytest.importorskip("maxflow")


def test_the_cut_between_two_labels_is_the_best_of_all_labellings():
    chance = np.random.default_rng(0).beta(0.15, 0.15, (3, 4)).clip(1e-3, 1 - 1e-3)
    labellings = np.array(list(itertools.product((0, 1), repeat=12))).reshape(-1, 3, 4)
    borders = sum(np.abs(np.diff(labellings, axis=axis)).sum((1, 2)) for axis in (1, 2))
    cost = DEFAULTS.masks.border_cost
    energies = cost * borders - np.log(np.where(labellings, chance, 1 - chance)).sum((1, 2))
    best = labellings[energies.argmin()]
    assert best.any() and (best != (chance > 0.5)).any()
    np.testing.assert_array_equal(cut(np.array([1 - chance, chance]), cost), best)


def test_in_a_scuffle_each_mask_fits_its_person_and_never_moves_to_another():
    frames = list(scuffle(seed=0, people=3, seconds=5))
    tracker, segmenter = batch_tracker(max_people=10), Segmenter()
    for true in frames:
        boxes = pool(true.frame.detections, 0.3)[1]
        tracker.push(true.frame.image, tracks_of(true.frame.number, boxes))
    tracked = tracker.flush()
    known = np.unique(np.concatenate([tracks.ids for tracks in tracked]))
    assert len(known) == 3
    for true, tracks in zip(frames, tracked, strict=True):
        segmenter.push(tracks.frame, true.frame.image, tracks.ids, tracks.boxes)
    shared = np.zeros((len(frames), 4, 4))
    for table, true, mask in zip(shared, frames, segmenter.flush(), strict=True):
        found = np.append(0, np.searchsorted(known, mask.ids) + 1)[mask.labels]
        table.flat = np.bincount((4 * true.labels + found).ravel(), minlength=16)
    shared = shared[:, :, [0, *(assign(shared.sum(0)[1:, 1:])[1] + 1)]]
    both = np.einsum("tkk->tk", shared)
    overlaps = both / np.maximum(shared.sum(1) + shared.sum(2) - both, 1)
    assert overlaps[:, 1:].mean() > 0.7
    assert (shared[:, 1:, 1:].max(1) == both[:, 1:]).all()


def test_masks_have_each_pictures_own_size_and_ignore_boxes_outside_it():
    rng, segmenter, masks = np.random.default_rng(0), Segmenter(), []
    scales, lefts = [1] * 8 + [6] * 8, list(range(10, 170, 20)) * 2
    for frame, (scale, left) in enumerate(zip(scales, lefts, strict=True)):
        image = picture({RED: left}, rng).repeat(scale, 0).repeat(scale, 1)
        boxes = scale * np.array([box_at(900), box_at(left)])
        masks += segmenter.push(frame, image, np.array([7, 5]), boxes)
    for mask, scale, left in zip([*masks, *segmenter.flush()], scales, lefts, strict=True):
        expected = np.zeros((80, 200), int)
        expected[15:65, left : left + 20] = 2
        expected = expected.repeat(scale, 0).repeat(scale, 1)
        assert (mask.labels != expected).sum() < 0.05 * np.count_nonzero(expected)
