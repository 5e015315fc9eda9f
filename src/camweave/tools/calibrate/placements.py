"""Cameras from a board that lay on the floor in one place after another.

The first placement fixes the map. A camera that sees a known placement is known, and so is every
placement that a known camera sees. All are then adjusted together.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components

from camweave.core.records import Floats, Ints
from camweave.tools.calibrate.board import Rest
from camweave.tools.calibrate.planar import Pinhole, covariance
from camweave.tools.calibrate.plane import Move, as_complex, as_pairs
from camweave.tools.calibrate.solution import Solution

_CORNER_PIXELS = 0.3


def solve_placements(
    rests: Sequence[Rest], pinholes: Mapping[str, Pinhole], first: Move
) -> dict[str, Solution]:
    """The cameras that are linked to the earliest placement, which lay at `first`."""
    rests = sorted((r for r in rests if pinholes[r.camera].shows(r.pixels)), key=lambda r: r.start)
    if not rests:
        return {}
    placements = _placements(rests)
    vectors, moves = _chain(rests, placements, pinholes, first)
    linked = [
        (r, int(p))
        for r, p in zip(rests, placements, strict=True)
        if r.camera in vectors and p in moves
    ]
    columns = {camera: slice(7 * n, 7 * n + 7) for n, camera in enumerate(vectors)}
    later = [placement for placement in moves if placement != placements[0]]

    def misses(values: Floats) -> list[Floats]:
        poses = values[7 * len(vectors) :].reshape(-1, 3)
        now = {
            p: Move(np.exp(1j * a), x + 1j * y) for p, (x, y, a) in zip(later, poses, strict=True)
        }
        return [
            pinholes[rest.camera].misses(
                values[columns[rest.camera]],
                rest.pixels,
                as_pairs(now.get(placement, first)(as_complex(rest.places))),
                _CORNER_PIXELS,
            )
            for rest, placement in linked
        ]

    poses = [(moves[p].shift.real, moves[p].shift.imag, np.angle(moves[p].turn)) for p in later]
    start = np.concatenate([*vectors.values(), np.ravel(poses)])
    fit = least_squares(lambda x: np.concatenate(misses(x)), start, loss="soft_l1", x_scale="jac")
    spread, solutions = covariance(fit.jac, fit.fun), {}
    for camera, own in columns.items():
        pinhole, vector = pinholes[camera], fit.x[own]
        seen = [
            m[:-1] for m, (r, _) in zip(misses(fit.x), linked, strict=True) if r.camera == camera
        ]
        pixels = _CORNER_PIXELS * np.sqrt(2 * np.mean(np.concatenate(seen) ** 2))
        error = (
            f"{len(seen)} placement{'s' * (len(seen) > 1)}, missed by {pixels:.2f} px;"
            f" floor positions good to about {pinhole.floor_error(vector, spread[own, own]):.2f} m;"
            f" {np.asarray(pinhole.model(vector).position)[2]:.2f} m high"
        )
        solutions[camera] = Solution(
            pinhole.size, error, pinhole.focal(vector), pinhole.pose(vector)
        )
    return solutions


def _placements(rests: Sequence[Rest]) -> Ints:
    """There is one board, so rests that share an instant are one placement."""
    starts, ends = np.array([(rest.start, rest.end) for rest in rests]).T
    slack = 0.1  # cameras are not exactly in step
    together = (starts[:, None] <= ends + slack) & (ends[:, None] >= starts - slack)
    return np.asarray(connected_components(together)[1])


def _chain(
    rests: Sequence[Rest], placements: Ints, pinholes: Mapping[str, Pinhole], first: Move
) -> tuple[dict[str, Floats], dict[int, Move]]:
    """A first estimate of every camera and placement that can be reached."""
    vectors: dict[str, Floats] = {}
    moves = {int(placements[0]): first}
    for _ in range(2 * len(pinholes)):
        for rest, placement in zip(rests, map(int, placements), strict=True):
            pinhole, places = pinholes[rest.camera], as_complex(rest.places)
            if placement in moves and rest.camera not in vectors:
                floor = as_pairs(moves[placement](places))
                vectors[rest.camera] = pinhole.fit(rest.pixels, floor, _CORNER_PIXELS)[0]
            elif placement not in moves and rest.camera in vectors:
                floor = pinhole.model(vectors[rest.camera]).to_floor(rest.pixels)
                if np.isfinite(floor).all():  # or it stood on something above the horizon
                    moves[placement] = Move.between(places, as_complex(floor))
    return vectors, moves
