"""The empty building as one camera sees it, by casting a ray through every pixel."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image, Size
from camweave.tools.simulate.building import Block, bgr, blocks
from camweave.tools.simulate.floor import TEXTURE_METRES, floor_texture, to_grid
from camweave.tools.simulate.mount import Mount

_FAR = 1e3
_SIDE_LIGHT = 0.8, 0.9, 1.0  # on faces that look along x, y and z
_FINE = 2  # rays a pixel, each way
_COARSE = 8  # of those rays, one in so many looks for each block first
_CEILING = "f1efea"


class Backdrop(NamedTuple):
    image: Image  # BGR, as floats
    depth: Floats  # (height, width) as `Mount` measures it; 0 outside the image circle
    floor: Floats  # (height, width, 2) the floor point shown; far away where none is


@lru_cache(16)
def backdrop(mount: Mount, size: Size) -> Backdrop:
    fine = _FINE * size[0], _FINE * size[1]
    eye, rays = np.array(mount.eye, np.float32), mount.rays(fine)
    floor_depth = np.where(rays[2] < 0, -eye[2] / rays[2], _FAR).astype(np.float32)
    floor = np.dstack([eye[0] + floor_depth * rays[0], eye[1] + floor_depth * rays[1]])
    texels = to_grid(floor, TEXTURE_METRES)
    image = cv2.remap(floor_texture(), texels[..., 0], texels[..., 1], cv2.INTER_LINEAR)
    depth = floor_depth.copy()
    image[rays[2] > 0] = bgr(_CEILING)
    coarse = rays[:, ::_COARSE, ::_COARSE].copy()
    apart = 2 * _COARSE / mount.intrinsics(fine)[0, 0]  # radians, at most
    for block in blocks():
        window = _window(block, eye, coarse, apart)
        _cast(block, eye, rays[:, window[0], window[1]], image[window], depth[window])
    dark = ~mount.image_circle(fine)
    image[dark], depth[dark] = 0, 0
    floor[depth < floor_depth] = _FAR
    image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    return Backdrop(image, depth[::_FINE, ::_FINE].copy(), floor[::_FINE, ::_FINE].copy())


def _window(block: Block, eye: Floats, rays: Floats, apart: float) -> tuple[slice, slice]:
    """The rows and columns outside which a block cannot be, from rays `apart` radians apart."""
    faces = _faces(block) - eye
    margin = apart * np.linalg.norm(np.abs(faces).max(0))  # so that it cannot slip between them
    entries, leave = _slabs(faces + np.array([[-margin], [margin]]), rays)
    rows, columns = np.nonzero(np.maximum(entries.max(0), 0) <= leave)
    if not len(rows):
        return slice(0), slice(0)
    down, across = (
        slice(_COARSE * max(hits.min() - 1, 0), _COARSE * (hits.max() + 2))
        for hits in (rows, columns)
    )
    return down, across


def _faces(block: Block) -> Floats:
    return np.array([(*block.floor[:2], block.bottom), (*block.floor[2:], block.top)], np.float32)


def _slabs(faces: Floats, rays: Floats) -> tuple[Floats, Floats]:
    """The depth at which rays get between each of three pairs of faces, and first get out."""
    low, high = faces[..., None, None] / rays
    return np.minimum(low, high), np.maximum(low, high).min(0)


def _cast(block: Block, eye: Floats, rays: Floats, image: Image, depth: Floats) -> None:
    """The slab test: a ray is in a block where it is between all three pairs of its faces."""
    entries, leave = _slabs(_faces(block) - eye, rays)
    entry = entries.max(0)
    hit = (entry <= leave) & (entry > 0) & (entry < depth)
    depth[hit] = distance = entry[hit]
    height = eye[2] + distance * rays[2][hit]
    light = np.take(_SIDE_LIGHT, entries[:, hit].argmax(0)) * (1 - 0.2 * np.exp(-height / 0.6))
    image[hit] = bgr(block.colour) * (1 if block.glows else light[:, None])
