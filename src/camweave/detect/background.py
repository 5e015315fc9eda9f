"""What the scene looks like with nobody in it, and what differs from that now."""

from collections.abc import Callable

import cv2
import numpy as np

from camweave.detect import pixels
from camweave.detect.blobs import find_blobs
from camweave.detect.light import gain_and_noise, relight_all, relight_patch
from camweave.records import Bools, Floats, Image

_MEMORY_SECONDS = 8.0
_LONGEST_STEP_SECONDS = 1.0  # a pause in the stream teaches no more than this
_REVIEW_SECONDS = 0.3
_GHOST_STILL_SHARE = 0.85
# By seconds of stillness: the most that a ghost's outline shows in the picture, as a share of how
# it shows in the background.
_GHOST_OUTLINE = (0.15, 0.4, 3.0), (0.0, 0.5, 0.9)
_SOFT_EDGE = 0.5
_RECOVERY = 4.0  # seconds of a pixel's spent patience that one unchanged second gives back
_LIGHT_SAMPLES = 600
# The share of the picture that must change at once for all of it to be relit:
_UPHEAVAL = 0.5
_UPHEAVAL_WITH_GAIN = 0.15  # where the overall brightness jumped too
_GAIN_JUMP = 0.08
_PATCH_PEOPLE = 2.5  # a change as large as this many people's boxes may be a patch of light
_LEAST_PATCH_SHARE = 0.005  # of the picture


class Background:
    """One Gaussian for each pixel, under a gain for the whole picture that follows exposure.

    Nothing is learned where people are, until a pixel has been changed for `still_seconds`.
    `person_areas` gives the area of the box of a person who stands where each given box does.
    """

    def __init__(
        self,
        image: Image,
        time: float,
        still_seconds: float,
        person_areas: Callable[[Floats], Floats],
    ) -> None:
        self._planes = _planes(image)
        self._means = self._planes.astype(np.float32)
        size = image.shape[:2]
        self._variances, self._change = np.zeros((2, *size), np.float32)
        # The seconds for which each pixel's change has kept still, and for which it has lasted.
        self._still, self._lasted = np.zeros((2, *size), np.float32)
        self._classes: Image = np.zeros(size, np.uint8)
        self._spent = np.zeros(size, bool)
        self._gain: Floats = np.ones(3, np.float32)
        self._noise = self._elapsed = 0.0
        self._time = self._reviewed = time
        self._patience, self._person_areas = still_seconds, person_areas
        self._frames = 0
        scattered = np.arange(_LIGHT_SAMPLES) * (5**0.5 - 1) / 2 % 1
        self._samples = np.sort(scattered * self._still.size).astype(int)

    def subtract(self, image: Image, time: float) -> Image:
        """Each pixel's class, as in `pixels`."""
        previous, self._planes, before = self._planes, _planes(image), self._gain
        self._elapsed, self._time = float(min(time - self._time, _LONGEST_STEP_SECONDS)), time
        changed_before = cv2.countNonZero(self._classes)
        self._classify()
        rise = (cv2.countNonZero(self._classes) - changed_before) / self._classes.size
        if self._relight(image, rise, bool(np.abs(np.log(self._gain / before)).max() > _GAIN_JUMP)):
            self._classify()
        pixels.time_stillness(
            *(self._planes, previous, self._classes, self._variances, self._noise),
            *(self._elapsed, self._still),
        )
        if time - self._reviewed >= _REVIEW_SECONDS:
            self._absorb_ghosts()
            self._spend_patience(time - self._reviewed)
            self._reviewed = time
        return self._classes

    def learn(self, occupied: Bools) -> None:
        """Learn from the picture last subtracted, sparing the pixels where people are."""
        self._frames += 1
        rate = self._elapsed / _MEMORY_SECONDS
        rates = (self._classes == pixels.BACKGROUND) & ~occupied
        rates = rates * np.float32(max(rate, 1 / self._frames))  # a plain mean at first
        model = self._planes, self._means, self._gain, self._variances
        pixels.learn_unchanged(*model, self._change, rates)
        nobody = (self._classes != pixels.BACKGROUND) & (~occupied | self._spent)
        pixels.learn_changed(*model, np.flatnonzero(nobody), self._still, self._noise, rate)

    def _classify(self) -> None:
        free = self._samples[self._classes.ravel()[self._samples] == pixels.BACKGROUND]
        rows = free if len(free) > _LIGHT_SAMPLES / 10 else self._samples
        seen, means = (x.reshape(3, -1).take(rows, axis=1) for x in (self._planes, self._means))
        self._gain, noise = gain_and_noise(seen.astype(np.float32), means)
        # Noise grows slowly. A leap is uneven light, and taken for noise it would hide everybody.
        self._noise = min(noise, 1.2 * self._noise + 0.5) if self._frames > 1 else noise
        model = self._planes, self._means, self._gain
        self._change = pixels.measure_change(*model)
        self._classes = pixels.classify(*model, self._variances, self._change, self._noise)

    def _spend_patience(self, elapsed: float) -> None:
        step = np.float32(min(elapsed, _LONGEST_STEP_SECONDS))
        self._lasted += (self._classes > 0) * np.float32((1 + _RECOVERY) * step)
        self._lasted -= _RECOVERY * step
        self._lasted *= self._lasted > 0
        self._spent = self._lasted > self._patience

    def _relight(self, image: Image, rise: float, gain_jumped: bool) -> bool:
        """Follow a change of light that the gain does not explain. True if there was one."""
        classes = self._classes
        upheaval = rise > (_UPHEAVAL_WITH_GAIN if gain_jumped else _UPHEAVAL)
        if not upheaval and rise < _LEAST_PATCH_SHARE:
            return False
        blobs = find_blobs(classes, _LEAST_PATCH_SHARE * classes.size)
        patches = np.flatnonzero(
            blobs.areas > _PATCH_PEOPLE * self._person_areas(blobs.boxes)
        ).tolist()
        if not upheaval and not patches:
            return False
        expected = np.minimum(self._means.transpose(1, 2, 0) * self._gain, 255)
        if upheaval:
            relight_all(image, expected)
        elif not sum(relight_patch(image, expected, blobs.pixels(n, classes)) for n in patches):
            return False
        self._means[:] = expected.transpose(2, 0, 1)
        return True

    def _absorb_ghosts(self) -> None:
        """A still region whose outline is not in the picture is light, or where something was."""
        count, found = cv2.connectedComponents(self._classes)
        labels = np.asarray(found, np.int32)
        area, still, seconds, in_picture, in_background, contrast = pixels.survey_regions(
            labels, count, self._still, self._planes, self._means, self._gain
        )
        doubt = np.interp(seconds / np.maximum(area, 1), *_GHOST_OUTLINE)
        faint = in_picture < doubt * np.maximum(in_background, _SOFT_EDGE * contrast)
        ghosts = faint & (still > _GHOST_STILL_SHARE * area)
        changed = np.flatnonzero(self._classes > 0)
        rows, columns = np.unravel_index(changed[ghosts[labels.ravel()[changed]]], labels.shape)
        self._means[:, rows, columns] = self._planes[:, rows, columns] / self._gain[:, None]
        self._classes[rows, columns] = pixels.BACKGROUND


def _planes(image: Image) -> Image:
    return np.stack(cv2.split(image))
