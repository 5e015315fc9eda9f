import numpy as np

from camweave.stages.unmix.parameters import PlateParameters
from camweave.stages.unmix.pixels.background import BackgroundPlate, ReducedFrame


def test_a_black_floor_is_background_and_a_spot_never_seen_is_not():
    """Both need signed levels, which NumPy 1 and 2 promote to differently."""
    black = np.zeros((30, 30, 3), np.uint8)
    sample = ReducedFrame(black, np.array([[10.0, 10, 10, 10]]), 1, 0)
    plate, everywhere = BackgroundPlate([sample] * 3, PlateParameters()), np.s_[:, :]
    found = plate.foreground(black, everywhere)
    assert found[15, 15] and not found[:10].any()
    assert plate.foreground(black + 200, everywhere).all()
