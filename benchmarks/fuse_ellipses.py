"""How often fusion's 95% ellipses hold the truth on real footage, and how large they are."""

import sys

import numpy as np

from camweave.estimation.assignment import assign
from common import ROOT, write_table
from fuse import real, run

sys.path.append(str(ROOT / "test"))
from staging import on_floor

CASES = "terrace", "cmc1", "cmc2", "pets", "pets_7view", "wildtrack"
GRID_METRES = {"terrace": 0.25}  # to which the truth is rounded
CHI_SQUARE_95, GATE_METRES, SLACK_SECONDS = 5.991, 1.0, 0.06


def ellipses(instants, paths, times, grid):
    """The share that hold the truth, in per cent, and the median radius of a circle as large."""
    stamps, gaps, covariances = np.array([instant.time for instant in instants]), [], []
    for truth, time in zip(paths, times, strict=True):
        instant = instants[np.abs(stamps - time).argmin()]
        if abs(instant.time - time) <= SLACK_SECONDS:
            apart = truth[:, None] - instant.positions
            people, rows = assign(GATE_METRES - np.linalg.norm(apart, axis=2))
            gaps.append(apart[people, rows])
            covariances.append(instant.covariances[rows])
    gaps, covariances = np.vstack(gaps), np.vstack(covariances)
    allowed = covariances + grid**2 / 12 * np.eye(2)
    distances = (gaps * np.linalg.solve(allowed, gaps[..., None])[..., 0]).sum(1)
    radii = np.sqrt(CHI_SQUARE_95) * np.linalg.det(covariances) ** 0.25
    errors = np.linalg.norm(gaps, axis=1)
    held = 100 * np.mean(distances < CHI_SQUARE_95)
    return f"{held:.1f}", f"{np.median(radii):.2f}", f"{np.quantile(errors, 0.95):.2f}"


def rows():
    for case in CASES:
        views, area, frames, paths, times = real(case)
        for answer in ("filtered", "smoothed"):
            instants = on_floor(run(views, area, frames, smoothing=answer == "smoothed"))
            yield case, answer, *ellipses(instants, paths, times, GRID_METRES.get(case, 0))


def main():
    header = ["case", "answer", "truth in ellipse, %", "median radius, m", "95% of errors, m"]
    write_table("fuse_ellipses.held", header, rows())


if __name__ == "__main__":
    main()
