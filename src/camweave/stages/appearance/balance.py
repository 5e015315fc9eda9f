"""White balance: the colour of a picture's light, from its greyish pixels."""

import math

import numpy as np

from camweave.core.records import Floats, Image
from camweave.estimation.compiled import compiled
from camweave.stages.appearance.parameters import HistogramParameters

_LIGHT_SAMPLES = 18  # of the picture, across and down
_SATURATED = 250


def white_balance(image: Image, p: HistogramParameters) -> Floats:
    """(3,) gains for blue, green and red that make the picture's greyish pixels grey.

    Each step judges anew which those are, and more strictly. So several steps undo a cast that
    leaves none near grey, and do not settle on one small thing that the cast has made grey.
    """
    sigmas = p.grey_sigma * p.balance_narrowing ** np.arange(p.balance_steps)[::-1]
    return _gains(np.require(image, np.uint8, ["C", "W"]), sigmas)


@compiled(fastmath=True)
def _gains(image: Image, sigmas: Floats) -> Floats:
    gains = np.ones(3)
    for sigma in sigmas:
        light = np.full(3, 255.0)  # white, where nothing is grey
        for v in range(0, image.shape[0], image.shape[0] // _LIGHT_SAMPLES + 1):
            for u in range(0, image.shape[1], image.shape[1] // _LIGHT_SAMPLES + 1):
                blue, green, red = image[v, u, 0] + 1.0, image[v, u, 1] + 1.0, image[v, u, 2] + 1.0
                if max(blue, green, red) < _SATURATED:
                    reddish = math.log(red * gains[2] / (green * gains[1]))
                    bluish = math.log(blue * gains[0] / (green * gains[1]))
                    chroma = (reddish**2 + bluish**2 + (reddish - bluish) ** 2) / 3
                    weight = math.exp(-0.5 * chroma / sigma**2)
                    light[0] += weight * blue
                    light[1] += weight * green
                    light[2] += weight * red
        for channel in range(3):
            gains[channel] = (light[0] + light[1] + light[2]) / 3 / light[channel]
    return gains
