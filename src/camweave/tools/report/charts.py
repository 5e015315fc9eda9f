"""Figures over time, as the outlines of small charts."""

import numpy as np

from camweave.core.records import Floats

BINS = 600


class Levels:
    """Keeps the highest level within each of BINS spans of time, however many changes it is fed."""

    def __init__(self, start: float, end: float) -> None:
        self._start, self._seconds = start, max(end - start, 1e-9)
        self._highest, self._last = np.zeros(BINS), np.full(BINS, np.nan)
        self.peak = 0
        self.peak_seconds = 0.0  # from the start to when the peak was first reached

    def add(self, times: Floats, levels: Floats) -> None:
        """The level from each of these times on; they come in rising order."""
        bins = np.clip(BINS * (times - self._start) / self._seconds, 0, BINS - 1).astype(int)
        np.maximum.at(self._highest, bins, levels)
        self._last[bins] = levels
        if len(levels) and levels.max() > self.peak:
            self.peak = int(levels.max())
            self.peak_seconds = float(times[levels.argmax()] - self._start)

    def outline(self) -> str:
        """An SVG path in a box BINS wide and 1 high, which the peak fills."""
        steps, carried = [], 0.0
        for highest, last in zip(self._highest, self._last, strict=True):
            steps.append(f"V{1 - max(highest, carried) / max(self.peak, 1):.3g}h1")
            carried = carried if np.isnan(last) else last
        return f"M0 1{''.join(steps)}V1z"


def trace(values: Floats) -> str:
    """An SVG path in the same box: evenly spaced values, filled down to 0 or to the lowest."""
    lowest = min(values.min(), 0)
    heights = 1 - (values - lowest) / max(values.max() - lowest, 1e-12)
    return f"M0 1{''.join(f'V{height:.3g}h{BINS / len(values):.4g}' for height in heights)}V1z"
