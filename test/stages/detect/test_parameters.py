"""Other parameters than the defaults reach each part, compiled code included."""

from dataclasses import replace

import pytest

from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.choose import make_detector
from camweave.stages.detect.parameters import (
    BackgroundParameters,
    DetectParameters,
    ForegroundParameters,
    NeuralParameters,
    PixelParameters,
    StaticParameters,
    TamperParameters,
)
from camweave.stages.detect.tamper.monitor import TamperMonitor
from changing import lobby
from stage_set import VIEW, floor, photograph, stand
from toy_network import SIZE, ToyNetwork, figure, film


def test_a_poster_goes_when_its_unproven_seconds_are_over():
    params = DetectParameters(NeuralParameters(static=StaticParameters(unproven_seconds=5.0)))
    detector = make_detector(ToyNetwork().network, View("door", SIZE), DetectSettings(), params)
    frames = film(lambda image, _: [figure(image, 600, 300, 200)], 10, 1)
    counts = [len(detector.detect(frame, None)) for frame, _ in frames]
    assert counts[:5] == [1] * 5 and counts[8:] == [0, 0]


@pytest.mark.parametrize(("levels", "people"), [(11.0, 1), (200.0, 0)])
def test_a_change_below_the_threshold_is_nobody(levels, people):
    pixels = PixelParameters(min_change=levels, dark_change=levels)
    foreground = ForegroundParameters(background=BackgroundParameters(pixels=pixels))
    params = DetectParameters(foreground=foreground)
    detector, image = make_detector("foreground", VIEW, DetectSettings(), params), floor()
    detector.detect(photograph(image), None)
    stand(image, (0, 7))
    assert len(detector.detect(photograph(image, 2), None)) == people


def test_a_quiet_stream_is_frozen_after_the_seconds_given():
    monitor = TamperMonitor(DetectParameters(tamper=TamperParameters(quiet_frozen_seconds=5.0)))
    for time in range(8):
        monitor.watch(replace(lobby(False, 0)[0].frame, time=time))
        assert monitor.faults == ({"frozen"} if time >= 5 else set())
