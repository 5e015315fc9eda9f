"""The foreground detector and the trackers, through each simulated change of the whole picture."""

import pytest

from changing import EVENTS, follow


@pytest.mark.parametrize("calibrated", [True, False], ids=["calibrated", "uncalibrated"])
@pytest.mark.parametrize("kind", EVENTS)
def test_an_empty_room_stays_empty(kind, calibrated):
    assert follow([EVENTS[kind]], people=False, calibrated=calibrated)[0] == 0


@pytest.mark.parametrize("kind", EVENTS)
def test_people_are_found_again_within_two_seconds_and_none_is_invented(kind):
    tracks, invented, found = follow([EVENTS[kind]], people=True)
    assert invented == 0
    assert tracks <= 4
    assert found > (0.7 if kind == "night" else 0.9)  # in infrared, a shirt matches the floor
