from collections import defaultdict
from functools import cache

import cv2
import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.distance import pdist

from camweave.core.errors import InputError
from camweave.estimation.boxes import feet, iou
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.io.inputs.sites import load_site
from camweave.tools.simulate.camera import SimulatedCamera
from camweave.tools.simulate.figures import Stance, bodies, wardrobe
from camweave.tools.simulate.simulation import START, Simulation
from camweave.tools.simulate.write import write_simulation
from making import rows_of
from mounting import pixels_by_opencv
from result_files import FPS, true_tables


@cache
def building_moments():
    return list(Simulation("building").moments(45, pictures=False))


def scored_people(moment):
    return moment.people[moment.sight.rows[moment.sight.scored]]


def messages(case, topic):
    with AnyReader([case / "bag"]) as bag:
        connections = [connection for connection in bag.connections if connection.topic == topic]
        return [bag.deserialize(data, c.msgtype) for c, _, data in bag.messages(connections)]


def test_true_boxes_are_where_the_bags_pictures_differ_from_the_empty_room(small_site):
    pictures = messages(small_site, "/lobby_east/image_raw/compressed")
    empty = cv2.imdecode(pictures[0].data, cv2.IMREAD_COLOR)
    rows = np.loadtxt(small_site / "truth/lobby_east.txt", delimiter=",")
    alone = rows[(np.bincount(rows[:, 0].astype(int))[rows[:, 0].astype(int)] == 1)]
    overlaps = []
    for frame, _, *box, _, _, _ in alone[alone[:, 8] == 1]:
        picture = cv2.imdecode(pictures[int(frame) - 1].data, cv2.IMREAD_COLOR)
        changed = cv2.boundingRect((cv2.absdiff(picture, empty).max(2) > 70).astype(np.uint8))
        overlaps.append(iou(np.array([box]), np.array([changed]))[0, 0])
    assert rows[0, 0] > FPS and len(overlaps) > 10 and min(overlaps) > 0.8


def test_the_site_file_the_bag_and_the_truth_agree(small_site):
    site, true = load_site(small_site / "site.yaml"), true_tables(small_site)
    assert site.places == {"lobby": ("lobby_east", "lobby_west"), "gallery": ("gallery",)}
    assert {row["person"] for row in rows_of(small_site / "truth/people.csv")} == {"1", "2", "3"}
    info = messages(small_site, "/gallery/camera_info")[FPS]
    assert (info.header.stamp.sec, info.header.stamp.nanosec) == (START + 1, 0)
    assert np.allclose(info.k.reshape(3, 3), site.settings.cameras["gallery"].calibration.K)
    where = {(row["time"], row["person"]): (row["x"], row["y"]) for row in true["floor"]}
    for camera, view in site.views.items():
        rows = [row for row in true["boxes"] if row["camera"] == camera]
        boxes = np.array([[row[k] for k in ("left", "top", "width", "height")] for row in rows])
        errors = view.model.to_floor(feet(boxes)) - [where[r["time"], r["person"]] for r in rows]
        assert np.median(np.linalg.norm(errors, axis=1)) < 0.35


@pytest.mark.parametrize("name", ["ceiling_fisheye", "wall_fisheye", "ceiling_pinhole"])
def test_boxes_enclose_the_bodies_as_opencv_projects_them(name):
    simulation, rng = Simulation("ceiling"), np.random.default_rng(0)
    calibration = simulation.site_file()["cameras"][name]["calibration"]
    spots = rng.uniform((3, 2), (6.5, 5), (8, 2))
    rods = bodies(
        [Stance(1, next(wardrobe(rng)), spot, *rng.uniform(0, 6, 2), 1) for spot in spots]
    )
    around = rng.normal(size=(200, 3))
    around /= np.linalg.norm(around, axis=1, keepdims=True)
    surface = rods.ends[..., None, :] + rods.radii[..., None, None] * around
    pixels = pixels_by_opencv(calibration, surface.reshape(-1, 3)).reshape(len(spots), -1, 2)
    camera = SimulatedCamera(simulation.scene.cameras[name], simulation.scene.size, np.ones(3), rng)
    expected = np.hstack([pixels.min(1), np.ptp(pixels, axis=1)])
    assert camera.see(rods).boxes == pytest.approx(expected, abs=3)


def test_a_fisheyes_bag_names_its_model_and_is_dark_outside_the_image_circle(tmp_path):
    write_simulation(tmp_path, seconds=0.1, scene="ceiling", cameras=1)
    (info,) = messages(tmp_path, "/ceiling_fisheye/camera_info")
    (message,) = messages(tmp_path, "/ceiling_fisheye/image_raw/compressed")
    picture = cv2.imdecode(message.data, cv2.IMREAD_GRAYSCALE)
    assert (info.distortion_model, len(info.d)) == ("equidistant", 4)
    assert picture[:60, :60].max() < 20 and picture[320, 10:-10].min() > 20


def test_people_walk_on_the_plans_free_floor_and_round_each_other(small_site):
    plan = load_floor_plan(small_site / "floor_plan.yaml")
    everyone = [moment.positions for moment in building_moments()[::4]]
    columns, rows = plan.to_pixels(np.vstack(everyone)).astype(int).T
    assert (plan.occupancy[::-1][rows, columns] == 0).all()
    assert min(pdist(positions).min() for positions in everyone if len(positions) > 1) > 0.3


def test_the_building_has_overlaps_blind_gaps_and_occlusions():
    site, cameras = Simulation("building").site(), defaultdict(set)
    for moment in building_moments():
        for person in scored_people(moment):
            cameras[moment.frame.time, person].add(moment.frame.camera)
    assert {"lobby_east", "lobby_west"} in cameras.values()
    assert all(len({site.place_of[camera] for camera in seen}) == 1 for seen in cameras.values())
    assert sum((m.sight.visible[m.sight.scored] < 0.5).sum() for m in building_moments()) > 20


def test_the_site_files_links_give_the_true_travel_times():
    site, last, travels = Simulation("building").site(), {}, defaultdict(list)
    for moment in building_moments():
        camera, time = moment.frame.camera, moment.frame.time
        for person in scored_people(moment):
            before, left = last.get(person, (camera, time))
            travels[frozenset((before, camera))].append(time - left)
            last[person] = camera, time
    for link in site.settings.links:
        times = travels[frozenset(link.between)]
        assert len(times) > 2 and np.abs(np.array(times) - link.seconds).max() < 2 * link.spread


def test_the_first_outfits_are_unlike_and_the_sixth_is_a_look_alike():
    outfits = wardrobe(np.random.default_rng(0))
    tops = np.array([next(outfits).colours[0] for _ in range(6)])
    assert pdist(tops[:5]).min() > 2 * np.linalg.norm(tops[5] - tops[4])


def test_each_camera_has_its_own_colour_cast():
    frames = list(Simulation("small", cameras=6).frames(0.1))
    ratios = frames[0].image.mean((0, 1)) / frames[3].image.mean((0, 1))
    assert (frames[0].camera, frames[3].camera) == ("lobby_east", "lobby_east_2")
    assert np.ptp(ratios) > 0.03


def test_any_number_of_cameras_get_boxes_in_their_own_copy_of_the_building():
    simulation = Simulation("small", cameras=7)
    site, people = simulation.site(), defaultdict(set)
    assert (len(site.views), len(site.places)) == (7, 5)
    for moment in simulation.moments(7, pictures=False):
        frame = moment.frame
        people[frame.camera].update(scored_people(moment))
        for spot in site.views[frame.camera].model.to_floor(feet(frame.detections.boxes)):
            assert np.linalg.norm(moment.positions - spot, axis=1).min() < 1.5
    assert people["lobby_east"] and people["lobby_east_3"]
    assert not people["lobby_east"] & people["lobby_east_3"]


def test_a_seed_gives_the_same_frames_again_and_another_seed_does_not():
    last = [list(Simulation("small", seed, 1).frames(6))[-1].image for seed in (1, 1, 2)]
    assert np.array_equal(last[0], last[1]) and not np.array_equal(last[0], last[2])


def test_only_an_earlier_simulation_is_replaced(tmp_path):
    write_simulation(tmp_path, seconds=0.5, scene="small")
    write_simulation(tmp_path, seconds=0.5, scene="small", cameras=1)
    assert [path.name for path in tmp_path.glob("truth/*.txt")] == ["lobby_east.txt"]
    (tmp_path / "site.yaml").write_text("cameras: {mine: {}}")
    with pytest.raises(InputError, match=r"site\.yaml: not from a simulation"):
        write_simulation(tmp_path, seconds=0.5, scene="small")
    assert (tmp_path / "bag/metadata.yaml").exists()
