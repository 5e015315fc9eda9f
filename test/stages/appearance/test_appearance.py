from dataclasses import replace

import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Network
from camweave.site.settings.appearance import AppearanceSettings
from camweave.stages.appearance.balance import white_balance
from camweave.stages.appearance.bands import band_colours
from camweave.stages.appearance.choose import make_embedder
from camweave.stages.appearance.colour import describe, descriptors
from camweave.stages.appearance.parameters import DEFAULTS
from stage_set import BLACK, BLUE, NAVY, RED, floor, photograph, stand

OUTFITS = (RED, NAVY), (NAVY, RED), (BLUE, NAVY), (BLACK, BLACK), (BLACK, NAVY)


def whole(image, boxes):
    """The boxes with their colours, every pixel taken for the person's."""
    return describe(image, Detections(boxes, np.ones(len(boxes))), np.ones((len(boxes), 32, 10)))


def line_up(depth=6, light=1.0):
    image = floor()
    boxes = np.array([stand(image, (n - 2, depth), *worn) for n, worn in enumerate(OUTFITS)])
    frame = photograph(image * light)
    return frame, whole(frame.image, boxes)


def embed(embedder, frame, detections, sources=None):
    sources = np.arange(len(detections)) if sources is None else np.array(sources)
    ids, boxes, none = np.arange(len(sources)) + 1, detections.boxes[sources], 0.0 * sources
    when = frame.camera, frame.number, frame.time, frame.size
    tracks = CameraTracks(*when, ids, boxes, none + 1, sources, np.empty((len(ids), 0)), none)
    return embedder.embed(frame, detections, tracks)


@pytest.mark.parametrize("kind", ["colour", "bands"])
def test_people_are_matched_across_cameras_of_different_colour_bias(kind):
    embedder = make_embedder(kind, AppearanceSettings())
    near = embed(embedder, *line_up(5.5, light=(0.8, 1.0, 1.2))).features
    far = embed(embedder, *line_up(9, light=(1.15, 1.0, 0.85))).features
    assert np.linalg.norm(near, axis=1) == pytest.approx(1)
    assert list((near @ far.T).argmax(1)) == list(range(len(OUTFITS)))


def colours_of(frame, detections):
    return embed(make_embedder("colour", AppearanceSettings()), frame, detections).features


@pytest.mark.parametrize("light", [0.4, (0.5, 1.0, 1.1)], ids=["dim", "yellow"])
def test_light_moves_an_embedding_far_less_than_it_moves_the_trackers_colours(light):
    usual, changed = line_up(), line_up(light=light)
    before, after = colours_of(*usual), colours_of(*changed)
    moved = np.linalg.norm(usual[1].colours - changed[1].colours, axis=1)
    assert np.linalg.norm(before - after, axis=1).mean() < 0.6 * moved.mean()
    assert list((before @ after.T).argmax(1)) == list(range(len(OUTFITS)))


def test_embeddings_stored_by_the_first_release_still_find_their_people():
    """They were what the tracker's colours are."""
    stored, now = line_up(5.5)[1].colours, colours_of(*line_up(9))
    assert list((stored @ now.T).argmax(1)) == list(range(len(OUTFITS)))


def test_white_balance_undoes_a_strong_cast_and_is_not_swayed_by_a_lawn():
    cast, garden = np.array([0.5, 1.0, 1.1]), floor().mean(2, keepdims=True).repeat(3, 2)
    undone = white_balance(photograph(garden * cast).image, DEFAULTS.embedding) * cast
    assert undone == pytest.approx(undone.mean(), rel=0.03)
    garden[50:] = 50, 130, 80
    assert white_balance(photograph(garden).image, DEFAULTS.embedding) == pytest.approx(1, abs=0.03)


def test_legs_that_are_out_of_view_count_less_against_a_match_than_legs_that_differ():
    images = floor(), floor()
    box, _ = (stand(i, (0, 4.5), RED, legs) for i, legs in zip(images, (NAVY, RED), strict=True))
    true, other = (photograph(image).image for image in images)
    cut_off = np.array([*box[:3], 1.1 * box[2]])
    views = (true, box), (true[: int(box[1] + cut_off[3])], cut_off), (other, box)
    full, upper, unlike = (
        descriptors(image, seen[None], np.ones((1, 32, 10)), DEFAULTS.embedding).reshape(4, -1)[3]
        for image, seen in views
    )
    assert np.linalg.norm(full - upper) < 0.9 * np.linalg.norm(full - unlike)


def test_a_box_in_the_dark_weighs_little_but_dark_clothes_in_the_light_do_not():
    embedder = make_embedder("colour", AppearanceSettings())
    lit, dark = (embed(embedder, *line_up(light=light)).feature_weights for light in (1, 0.1))
    assert lit.tolist() == [1] * len(OUTFITS)
    assert ((dark > 0) & (dark < 0.1)).all()


def test_a_box_near_the_bottom_edge_weighs_as_much_as_it_shows_of_its_person():
    frame, height = photograph(floor()), 20 * DEFAULTS.embedding.least_aspect
    boxes = np.array([[50, 238 - height, 20, height], [150, 238 - height, 40, height]])
    seen = embed(make_embedder("colour", AppearanceSettings()), frame, whole(frame.image, boxes))
    assert seen.feature_weights == pytest.approx([1, 0.5])


def test_someone_whose_legs_are_below_the_picture_keeps_their_upper_bands():
    image = floor()
    box = stand(image, (0, 4.5), BLUE)
    image, waist = photograph(image).image, int(box[1] + 0.55 * box[3])
    cut_off = np.array([[*box[:3], waist - box[1]]])
    full, at_edge, in_middle = (
        whole(picture, boxes).colours.reshape(4, -1)[:3].ravel()
        for picture, boxes in ((image, box[None]), (image[:waist], cut_off), (image, cut_off))
    )
    assert np.linalg.norm(at_edge - full) < 0.7 * np.linalg.norm(in_middle - full)


def test_the_layout_of_stored_embeddings_holds():
    """Grey at the darkest bin's level: one brightness bin, and each chroma's middle one."""
    band = np.zeros(19)
    band[[0, 8, 15]] = np.sqrt(1 / 3)
    weights = np.array([0.6, 0.8, 0.8, 1.0])
    colours = whole(np.full((99, 99, 3), 8, np.uint8), np.array([[9.0, 9, 20, 50]])).colours[0]
    assert colours == pytest.approx(np.outer(weights, band).ravel() / np.sqrt(2.64), abs=1e-3)


def test_boxes_outside_the_picture_get_finite_colours():
    boxes = np.array([[-500.0, 0, 9, 9], [310, 230, 1e6, 1e6], [5, 5, 1e-6, 1e-6]])
    frame = line_up()[0]
    found = whole(frame.image, boxes)
    for colours in (found.colours, colours_of(frame, found)):
        assert np.linalg.norm(colours, axis=1) == pytest.approx(1)


def test_bands_are_mean_colours_over_the_pictures_mean():
    image = np.full((400, 400, 3), (50, 100, 200), np.uint8)
    image[100:108, 100:104], image[108:113, 100:104] = (100, 100, 100), (25, 200, 50)
    expected = [0.5, 1, 2, 0.25, 2, 0.5, 1, 1, 1, 3]
    assert band_colours(image, np.array([[100.0, 100, 4, 20]]))[0] == pytest.approx(expected, 0.01)


def test_features_that_came_with_the_boxes_win_and_bad_ones_weigh_nothing():
    frame, found = line_up()
    given = np.array([[3.0, 4], [0, 2], [np.nan, 1], [0, 0], [1, 1]])
    embedder = make_embedder("colour", AppearanceSettings())
    tracks = embed(embedder, frame, replace(found, features=given), sources=[1, 0, 2, 3, -1])
    assert tracks.features.tolist() == [[0, 1], [0.6, 0.8], [0, 0], [0, 0], [0, 0]]
    assert tracks.feature_weights.tolist() == [1, 1, 0, 0, 0]


def mean_colour_network(calls):
    return Network("e.onnx", (None, 3, 32, 16), lambda x: calls.append(x) or [x.mean((2, 3))])


def test_a_network_gets_rgb_crops_and_only_a_few_for_each_track():
    calls, (frame, found) = [], line_up()
    embedder = make_embedder(mean_colour_network(calls), AppearanceSettings())
    runs = [embed(embedder, replace(frame, time=n / 10), found) for n in range(100)]
    samples = sum(tracks.feature_weights > 0 for tracks in runs)
    assert ((samples >= 4) & (samples <= 7)).all()
    assert len(calls) == samples.sum() + 1
    assert runs[0].features[0, 0] > runs[0].features[2, 0], "the red top has the most red"


def test_a_network_gets_crops_without_the_cameras_cast():
    def features(light):
        embedder = make_embedder(mean_colour_network([]), AppearanceSettings())
        return embed(embedder, *line_up(light=light)).features

    assert features((0.8, 1.0, 1.2)) == pytest.approx(features(1.0), abs=0.05)


def test_a_track_is_sampled_again_as_soon_as_it_is_clear_of_others():
    frame, found = line_up()
    crowded = replace(found, boxes=found.boxes[[0, 0, 2, 3, 4]])
    embedder = make_embedder(mean_colour_network([]), AppearanceSettings())
    views = crowded, crowded, crowded, found
    runs = [embed(embedder, replace(frame, time=n / 10), seen) for n, seen in enumerate(views)]
    assert [round(tracks.feature_weights[0], 2) for tracks in runs] == [0.02, 0, 0, 1]


def test_a_detector_given_as_an_embedder_is_refused_with_its_shapes():
    network = Network("d.onnx", (1, 3, 64, 64), lambda x: [np.zeros((1, 84, 84))])
    with pytest.raises(InputError, match=r"d\.onnx: not an embedder.*\[1, 84, 84\]"):
        make_embedder(network, AppearanceSettings())
