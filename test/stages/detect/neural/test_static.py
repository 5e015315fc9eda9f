import numpy as np

from toy_network import figure, watch

SPOT = 600, 300, 200


def seen_at_spot(paint, seconds, fps=1, **settings):
    """For each second, the id of the track at the spot, or 0."""
    _, filtered, _, _ = watch(paint, seconds, fps, **settings)
    near = (t.ids[np.abs(t.boxes[:, :2] - SPOT[:2]).max(1) < 15] for t in filtered[::fps])
    return np.array([ids.max(initial=0) for ids in near])


def poster(image, time):
    return [figure(image, *SPOT)]


def test_what_never_moves_is_nobody_after_a_minute():
    seen = seen_at_spot(poster, 100)
    assert seen[2:58].all() and not seen[64:].any()


def test_neither_light_nor_passers_by_bring_it_to_life():
    def paint(image, time):
        poster(image, time)
        left = 400 + round(100 * (time % 10))
        image[250:560, left : left + 50] = 30
        if time % 14 > 7:
            image[:] = image // 4 * 3
        return []

    seen = seen_at_spot(paint, 120, fps=2)
    assert seen[:58].mean() > 0.7 and not seen[70:].any()


def test_someone_who_only_fidgets_now_and_then_stays_one_track():
    seen = seen_at_spot(lambda image, time: [figure(image, *SPOT, arm=(time + 90) // 100 % 2)], 420)
    assert set(seen[2:]) == {seen[2]} != {0}


def test_a_thing_that_moved_once_goes_after_still_seconds_and_returns_if_it_moves_again():
    def paint(image, time):
        return [figure(image, *SPOT, arm=10 < time < 150)]

    seen = seen_at_spot(paint, 160, detect={"still_seconds": 100})
    assert seen[2:108].all() and not seen[116:149].any() and seen[153:].all()


def test_someone_who_walks_in_may_keep_quite_still_for_an_hour_but_not_for_ever():
    def paint(image, time):
        return [figure(image, min(200 + 80 * time, SPOT[0]), *SPOT[1:])]

    times = np.concatenate([np.arange(0, 10, 0.2), np.arange(10, 5500, 4.0)])
    _, filtered, _, _ = watch(paint, times)
    assert {tuple(tracks.ids) for tracks in filtered if 1 < tracks.time < 3700} == {(1,)}
    assert not len(filtered[-1])


def test_a_seat_that_is_seen_to_be_empty_holds_nobody():
    seen = seen_at_spot(lambda image, time: poster(image, time) if time < 30 else [], 40, fps=2)
    assert seen[2:30].all() and not seen[33:].any()


def test_ignore_hides_a_poster_at_once_but_not_someone_larger_who_passes():
    ignore = [[[580, 280], [700, 280], [700, 520], [580, 520]]]
    assert not seen_at_spot(poster, 5, camera={"ignore": ignore}).any()
    _, filtered, _, _ = watch(
        lambda image, time: [figure(image, 400 + 100 * time, 250, 400)],
        4,
        5,
        None,
        {"ignore": ignore},
    )
    assert all(tracks.sources.tolist() == [0] for tracks in filtered[2:])
