"""The inner loops of the renderer, which paint bodies and their shadows into a picture."""

import math

from camweave.core.records import Floats, Image
from camweave.estimation.compiled import compiled


@compiled(fastmath=True)
def paint_rods(image: Image, depth: Floats, rods: Floats, colours: Floats) -> None:
    """Paint shaded, round-ended rods, given from far to near, wherever `depth` lets them show.

    rods: (n, 2, 5), for each end its column, row, radius in pixels, depth and radius in metres.
    """
    for n in range(len(rods)):
        x0, y0, radius0, depth0, metres0 = rods[n, 0]
        x1, y1, radius1, depth1, metres1 = rods[n, 1]
        across, down, reach = x1 - x0, y1 - y0, max(radius0, radius1) + 1
        left, right = max(int(min(x0, x1) - reach), 0), int(max(x0, x1) + reach) + 1
        top, bottom = max(int(min(y0, y1) - reach), 0), int(max(y0, y1) + reach) + 1
        inverse = 1 / (across * across + down * down + 1e-9)
        for row in range(top, min(bottom, image.shape[0])):
            for column in range(left, min(right, image.shape[1])):
                x, y = column + 0.5 - x0, row + 0.5 - y0
                along = min(max((x * across + y * down) * inverse, 0.0), 1.0)
                radius = radius0 + along * (radius1 - radius0)
                x, y = (x - along * across) / radius, (y - along * down) / radius
                cover = min(radius * (1 - math.sqrt(x * x + y * y)) + 0.5, 1.0)
                if cover <= 0:
                    continue
                bulge = math.sqrt(max(1 - x * x - y * y, 0.0))
                here = depth0 + along * (depth1 - depth0)
                here -= bulge * (metres0 + along * (metres1 - metres0))
                if here > depth[row, column]:
                    continue
                if cover > 0.5:
                    depth[row, column] = here
                light = 0.62 + 0.46 * max(0.72 * bulge - 0.35 * x - 0.6 * y, 0.0)
                for channel in range(3):
                    behind, lit = image[row, column, channel], min(light * colours[n, channel], 255)
                    image[row, column, channel] = behind + cover * (lit - behind)


@compiled(fastmath=True)
def paint_shadows(image: Image, floor: Floats, feet: Floats, patches: Floats) -> None:
    """Darken the floor softly around (n, 2) floor points, within (n, 4) pixel corners.

    floor: (height, width, 2), the floor point that each pixel shows; far away where it shows none.
    """
    for n in range(len(feet)):
        left, top, right, bottom = patches[n]
        for row in range(max(int(top), 0), min(int(bottom), image.shape[0])):
            for column in range(max(int(left), 0), min(int(right), image.shape[1])):
                x, y = floor[row, column, 0] - feet[n, 0], floor[row, column, 1] - feet[n, 1]
                closeness = 1 - (x * x + y * y) / 0.25
                if closeness > 0:
                    for channel in range(3):
                        image[row, column, channel] *= 1 - 0.3 * closeness * closeness
