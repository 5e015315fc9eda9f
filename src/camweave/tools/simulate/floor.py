"""The building from above: the floor's texture, the plan, and the ways through it."""

from functools import cache

import cv2
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from camweave.core.records import Floats, Image, Ints
from camweave.tools.simulate.building import (
    EXTENT,
    ROOMS,
    SPOTS,
    WALL_HEIGHT,
    Rectangle,
    bgr,
    blocks,
)

TEXTURE_METRES = 0.02  # the side of a pixel
PLAN_METRES = 0.025
_CELL_METRES = 0.1
_HEAD_ROOM = 1.2  # what begins above this is not in anybody's way
_ELBOW_ROOM = 0.3


def to_grid(points: Floats, metres: float) -> Floats:
    """The columns and rows of (..., 2) floor points in a grid whose first row is the southmost."""
    cells: Floats = (points - np.array(EXTENT[:2], points.dtype)) / metres
    return cells


@cache
def floor_texture() -> Image:
    """Tiles, lit by the lamps and darkened near walls and under furniture; BGR, as floats."""
    rng = np.random.default_rng(0)
    texture = np.full((*_shape(TEXTURE_METRES), 3), 120, np.float32)
    for room in ROOMS:
        patch = texture[_cells(room.floor, TEXTURE_METRES)]
        patch[:] = _tiles(patch.shape[:2], room.tile, rng)[..., None] * bgr(room.colour)
    covered = _obstacles(TEXTURE_METRES).astype(np.float32)
    near, far = (cv2.blur(cv2.blur(covered, (n, n)), (n, n)) for n in (11, 45))
    rows, columns = (TEXTURE_METRES * np.arange(n, dtype=np.float32) for n in covered.shape)
    lamps = 1 + 0.035 * np.outer(np.cos(1.8 * rows), np.cos(1.8 * columns))
    lit: Image = texture * (lamps * (1 - 0.3 * near - 0.35 * far))[..., None]
    return lit


def plan_picture() -> Image:
    """As map_server reads it: north up, light where free, dark where occupied, grey outside."""
    plan = np.full((*_shape(PLAN_METRES), 3), 205, np.uint8)
    for room in ROOMS:
        plan[_cells(room.floor, PLAN_METRES)] = 255 - (255 - bgr(room.colour)) / 4
    for block in sorted(blocks(), key=lambda block: block.top):
        if block.bottom < _HEAD_ROOM:
            wall = block.top == WALL_HEIGHT
            plan[_cells(block.floor, PLAN_METRES)] = (62, 54, 50) if wall else (92, 86, 82)
    return plan[::-1]


def way_to(spot: str, points: Floats) -> Floats:
    """For (n, 2) floor points, a point a few steps further along the best way to a spot."""
    ahead = _cells_ahead(spot)[_cell_numbers(points)]
    rows, columns = np.divmod(ahead, _shape(_CELL_METRES)[1])
    goals: Floats = (np.column_stack([columns, rows]) + 0.5) * _CELL_METRES + EXTENT[:2]
    return goals


def clearance(points: Floats) -> Floats:
    """The metres from each of (n, 2) floor points to the nearest wall or furniture."""
    return _clearances().ravel()[_cell_numbers(points)]


@cache
def _cells_ahead(spot: str) -> Ints:
    """Shortest paths on a grid, on which it costs more to walk close to things."""
    room = _clearances()
    cost = (1 + 0.35 / np.maximum(room - _ELBOW_ROOM, 1e-3)).ravel()
    numbers = np.arange(room.size).reshape(room.shape)
    steps = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)])
    starts = numbers[2:-2, 2:-2].reshape(-1, 1)
    ends = starts + steps @ (room.shape[1], 1)
    weights = (cost[starts] + cost[ends]) * np.hypot(*steps.T)
    edges = np.broadcast_to(starts, ends.shape).ravel(), ends.ravel()
    graph = coo_matrix((weights.ravel(), edges), (room.size, room.size))
    goal = _cell_numbers(np.array([SPOTS[spot][:2]]))[0]
    following = dijkstra(graph, directed=False, indices=goal, return_predecessors=True)[1]
    following = np.where(following < 0, goal, following)
    ahead: Ints = following
    for _ in range(4):
        ahead = following[ahead]
    return ahead


@cache
def _clearances() -> Floats:
    free = (~_obstacles(_CELL_METRES)).astype(np.uint8)
    return _CELL_METRES * np.asarray(cv2.distanceTransform(free, cv2.DIST_L2, 5), float)


def _obstacles(metres: float) -> Image:
    blocked = np.ones(_shape(metres), bool)
    for room in ROOMS:
        blocked[_cells(room.floor, metres)] = False
    for block in blocks():
        if block.bottom < _HEAD_ROOM:
            blocked[_cells(block.floor, metres)] = True
    return blocked


def _tiles(shape: tuple[int, ...], tile: tuple[float, float], rng: np.random.Generator) -> Floats:
    """Brightness about 1: each tile its own, with joints between. Oblong ones are staggered."""
    across, along = (round(side / TEXTURE_METRES) for side in tile)
    y, x = np.arange(shape[0])[:, None], np.arange(shape[1])[None]
    x = x + (y // along) * (across // 3 if across != along else 0)
    shades = rng.normal(1, 0.018, (shape[0] // along + 1, x.max() // across + 1))
    joints = (x % across == 0) | (y % along == 0)
    brightness: Floats = shades[y // along, x // across] * np.where(joints, 0.86, 1)
    return brightness


def _cell_numbers(points: Floats) -> Ints:
    columns, rows = to_grid(points, _CELL_METRES).astype(int).T
    numbers: Ints = rows * _shape(_CELL_METRES)[1] + columns
    return numbers


def _cells(floor: Rectangle, metres: float) -> tuple[slice, slice]:
    west, south, east, north = to_grid(np.reshape(floor, (2, 2)) * 1.0, metres).round().ravel()
    return slice(int(south), int(north)), slice(int(west), int(east))


@cache
def _shape(metres: float) -> tuple[int, int]:
    rows, columns = _cells(EXTENT, metres)
    return rows.stop, columns.stop
