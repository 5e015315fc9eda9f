"""The empty building as one camera sees it, by casting a ray through every pixel."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image, Size
from camweave.tools.simulate.building import Block, bgr, blocks
from camweave.tools.simulate.floor import TEXTURE_METRES, floor_texture, to_grid
from camweave.tools.simulate.scenes import Mount

_FAR = 1e3
_SIDE_LIGHT = 0.8, 0.9, 1.0  # on faces that look along x, y and z
_FINE = 2  # rays a pixel, each way


class Backdrop(NamedTuple):
    image: Image  # BGR, as floats
    depth: Floats  # (height, width) metres along the optical axis
    floor: Floats  # (height, width, 2) the floor point shown; far away where none is


@lru_cache(16)
def backdrop(mount: Mount, size: Size) -> Backdrop:
    fine = _FINE * size[0], _FINE * size[1]
    eye, rays = np.array(mount.eye, np.float32), _rays(mount, fine)
    floor_depth = np.where(rays[2] < 0, -eye[2] / rays[2], _FAR).astype(np.float32)
    floor = np.dstack([eye[0] + floor_depth * rays[0], eye[1] + floor_depth * rays[1]])
    texels = to_grid(floor, TEXTURE_METRES)
    image = cv2.remap(floor_texture(), texels[..., 0], texels[..., 1], cv2.INTER_LINEAR)
    depth = floor_depth.copy()
    for block in blocks():
        window = _window(block, mount, fine)
        _cast(block, eye, rays[:, window[0], window[1]], image[window], depth[window])
    floor[depth < floor_depth] = _FAR
    image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    return Backdrop(image, depth[::_FINE, ::_FINE].copy(), floor[::_FINE, ::_FINE].copy())


def _rays(mount: Mount, size: Size) -> Floats:
    """(3, height, width) directions in the map, each one metre deep."""
    matrix = (mount.rotation().T @ np.linalg.inv(mount.intrinsics(size))).astype(np.float32)
    columns, rows = (np.arange(n, dtype=np.float32) + 0.5 for n in size)
    rays = np.array([a * columns + (b * rows + c)[:, None] for a, b, c in matrix])
    rays[rays == 0] = 1e-9
    return rays


def _window(block: Block, mount: Mount, size: Size) -> tuple[slice, slice]:
    """The rows and columns outside which a block cannot be."""
    west, south, east, north = block.floor
    corners = itertools.product((west, east), (south, north), (block.bottom, block.top), [1])
    seen = np.array(list(corners)) @ mount.projection(size).T
    ahead, behind = seen[seen[:, 2] >= 0.1], seen[seen[:, 2] < 0.1, None]
    if not len(ahead):
        return slice(0), slice(0)
    # What reaches behind the camera is cut off just in front of it.
    cuts = behind + (ahead - behind) * (0.1 - behind[..., 2:]) / (ahead - behind)[..., 2:]
    points = np.vstack([ahead, cuts.reshape(-1, 3)])
    pixels = np.clip(points[:, :2] / points[:, 2:], -1, size).astype(int)
    (left, top), (right, bottom) = np.maximum(pixels.min(0), 0), pixels.max(0) + 1
    return slice(top, bottom), slice(left, right)


def _cast(block: Block, eye: Floats, rays: Floats, image: Image, depth: Floats) -> None:
    """The slab test: a ray is in a block where it is between all three pairs of its faces."""
    faces = np.array([(*block.floor[:2], block.bottom), (*block.floor[2:], block.top)], np.float32)
    low, high = (faces - eye)[..., None, None] / rays
    entries = np.minimum(low, high)
    entry = entries.max(0)
    hit = (entry <= np.maximum(low, high).min(0)) & (entry > 0) & (entry < depth)
    depth[hit] = distance = entry[hit]
    height = eye[2] + distance * rays[2][hit]
    light = np.take(_SIDE_LIGHT, entries[:, hit].argmax(0)) * (1 - 0.2 * np.exp(-height / 0.6))
    image[hit] = bgr(block.colour) * (1 if block.glows else light[:, None])
