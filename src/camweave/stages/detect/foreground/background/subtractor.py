"""What the scene looks like with nobody in it, and what differs from that now."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image
from camweave.stages.detect.foreground.background import pixels
from camweave.stages.detect.foreground.background.light import (
    gain_and_noise,
    relight_all,
    relight_patch,
)
from camweave.stages.detect.foreground.background.stabiliser import Stabiliser
from camweave.stages.detect.masks import find_blobs, inside_any, slices, tile_share
from camweave.stages.detect.parameters import BackgroundParameters, RegistrationParameters
from camweave.stages.detect.registration import warp


class BackgroundSubtractor:
    """One Gaussian for each pixel, under a gain for the whole picture that follows exposure.

    Nothing is learned where people are, until a pixel has been changed for `still_seconds`.
    `person_areas` gives the area of the box of a person who stands where each given box does.

    While the camera shakes, `image` is the picture moved back to where the background is, and
    `shift` the (2, 3) matrix from there to the picture as it came.
    """

    def __init__(
        self,
        image: Image,
        time: float,
        still_seconds: float,
        person_areas: Callable[[Floats], Floats],
        params: BackgroundParameters,
        registration: RegistrationParameters,
    ) -> None:
        self._params = params
        self._planes = _planes(image)
        self._means = self._planes.astype(np.float32)
        size = image.shape[:2]
        self._variances, self._change = np.zeros((2, *size), np.float32)
        # The seconds for which each pixel's change has kept still, and for which it has lasted.
        self._still, self._lasted = np.zeros((2, *size), np.float32)
        self._classes: Image = np.zeros(size, np.uint8)
        self._spent, self._occupied = np.zeros((2, *size), bool)
        self._spare: tuple[Floats, Floats] | None = None
        self._upset = self._begun = -math.inf
        self._stabiliser, self._spread = Stabiliser(params.stabiliser, registration), 0.0
        self.image = image
        self.shift: Floats | None = None
        self._gain: Floats = np.ones(3, np.float32)
        self._noise = self._elapsed = 0.0
        self._time = self._reviewed = time
        self._patience, self._person_areas = still_seconds, person_areas
        self._lessons, self._unlearned = 0, 0.0
        scattered = np.arange(self._params.light.samples) * (5**0.5 - 1) / 2 % 1
        self._samples = np.sort(scattered * self._still.size).astype(int)

    def subtract(self, image: Image, time: float) -> Image:
        """Each pixel's class, as in `pixels`."""
        previous, last = self._planes, self.image
        self._elapsed, self._time = (
            float(min(time - self._time, self._params.max_step_seconds)),
            time,
        )
        changed_before = cv2.countNonZero(self._classes)
        self._compare(image)
        spread, self._spread = self._spread, tile_share(self._strange())
        if (
            self._spread > spread + self._params.stabiliser.start_share
            and not self._stabiliser.running
        ):
            self._stabiliser.start(cv2.convertScaleAbs(self._means[1], alpha=float(self._gain[1])))
            self.image = last
            self._compare(image)
            self._spread = tile_share(self._strange())
        rise = (cv2.countNonZero(self._classes) - changed_before) / self._classes.size
        review = time - self._reviewed >= self._params.review_seconds
        if self._spread > spread + self._params.reset.sudden_share or self._in_upheaval():
            self._start_again()
        elif (review or rise > self._params.light.patch_share) and self._relight_patches():
            self._classify()
        pixels.time_stillness(
            *(self._planes, previous, self._classes, self._variances, self._noise),
            *(self._elapsed, self._still, self._params.pixels),
        )
        if review:
            self._absorb_ghosts()
            self._spend_patience(time - self._reviewed)
            self._reviewed = time
        return self._classes

    def outlined(self, boxes: Floats) -> Bools:
        """Which boxes hold edges that the background has not, as a body's does.

        Light only changes the strength of edges, and a breeze moves them by a pixel. A
        background that was only just begun may be garbage, and vouches for nobody new.
        """
        boxes = np.ascontiguousarray(boxes)
        outlined = pixels.outlined(
            self._planes, self._means, self._gain, self._classes, boxes, self._params.pixels
        )
        if self._time - self._begun < self._params.reset.blind_seconds:
            outlined &= np.array([self._occupied[box].any() for box in slices(boxes)], bool)
        return outlined

    def learn(self, occupied: Bools, bodies: Floats) -> None:
        """Learn from the picture last subtracted, sparing the pixels where people are.

        Within the boxes `bodies`, which may yet turn out to be people, a change is given more time.
        """
        self._occupied = occupied
        rate = self._elapsed / self._params.memory_seconds
        model = self._planes, self._means, self._gain, self._variances
        self._unlearned += self._elapsed
        if (
            self._unlearned >= self._params.learn_seconds
            or self._lessons < self._params.warm_up_updates
        ):
            self._lessons += 1
            share = max(
                self._unlearned / self._params.memory_seconds, 1 / self._lessons
            )  # at first, a mean
            rates = ((self._classes == pixels.BACKGROUND) & ~occupied) * np.float32(share)
            pixels.learn_unchanged(*model, self._change, rates, self._params.pixels)
            self._unlearned = 0.0
        nobody = (self._classes != pixels.BACKGROUND) & (~occupied | self._spent)
        changed = np.flatnonzero(nobody)
        solid = inside_any(bodies, occupied.shape)
        patience = np.where(
            solid.ravel()[changed], self._params.absorb_seconds, self._params.light_seconds
        )
        pixels.learn_changed(
            *model, changed, self._still, patience, self._noise, rate, self._params.pixels
        )

    def _classify(self) -> None:
        free = self._samples[self._classes.ravel()[self._samples] == pixels.BACKGROUND]
        rows = free if len(free) > self._params.light.samples / 10 else self._samples
        seen, means = (x.reshape(3, -1).take(rows, axis=1) for x in (self._planes, self._means))
        self._gain, noise = gain_and_noise(seen.astype(np.float32), means)
        # Noise grows slowly. A leap is uneven light, and taken for noise it would hide everybody.
        self._noise = min(noise, 1.2 * self._noise + 0.5) if self._lessons > 1 else noise
        model = self._planes, self._means, self._gain
        self._change = pixels.measure_change(*model)
        self._classes = pixels.classify(
            *model, self._variances, self._change, self._noise, self._params.pixels
        )

    def _spend_patience(self, elapsed: float) -> None:
        step = np.float32(min(elapsed, self._params.max_step_seconds))
        self._lasted += (self._classes > 0) * np.float32((1 + self._params.recovery) * step)
        self._lasted -= self._params.recovery * step
        self._lasted *= self._lasted > 0
        self._spent = self._lasted > self._patience

    def _compare(self, image: Image) -> None:
        """Classify the picture, moved back first if the camera is moving."""
        self.shift = self._stabiliser.measure(image[..., 1], self._time)
        if self.shift is not None and self._stabiliser.running:
            image = warp(image, self.shift, self.image, back=True)
        elif self.shift is not None:  # at rest in a new place
            means = warp(self._means.transpose(1, 2, 0), self.shift, image / self._gain)
            self._means[:] = means.transpose(2, 0, 1)
            self._variances = warp(self._variances, self.shift)
            self.shift = None
        self.image, self._planes = image, _planes(image)
        self._classify()

    def _in_upheaval(self) -> bool:
        """Whether broad changes lie all over the picture, or right across it as corruption does."""
        if self._spread < self._params.reset.band_share:
            return False
        broad = cv2.erode(self._strange(), np.ones((2, 2), np.uint8))
        limit = (
            self._params.reset.settling_share
            if self._time - self._upset < self._params.reset.settle_seconds
            else self._params.reset.broad_share
        )
        return tile_share(broad, self._params.reset.tile_share) >= limit or bool(
            broad.mean(1).max() > self._params.reset.band_width
        )

    def _start_again(self) -> None:
        """Go back to the background from before the last upheaval if it fits, or begin anew."""
        spare = self._spare if self._spare_fits() else None
        if (
            self._time - self._upset >= self._params.reset.settle_seconds
        ):  # never prolonged, which a crowd would do
            self._upset, self._spare = self._time, (self._means.copy(), self._variances.copy())
        if spare:
            self._means, self._variances = (part.copy() for part in spare)
            self._classify_afresh()
            if not self._in_upheaval():
                self._begun = -math.inf
                return
        expected = self._expected()
        relight_all(self.image, expected, self._occupied & ~self._spent, self._params.light)
        self._means[:] = expected.transpose(2, 0, 1)
        self._lessons, self._begun = 0, self._time
        self._stabiliser.stop()
        self._classify_afresh()

    def _classify_afresh(self) -> None:
        self._classes[:] = pixels.BACKGROUND  # so that every sample counts for the gain
        self._classify()

    def _strange(self) -> Image:
        """Every second row and column of the changes that are not known people."""
        strange: Bools = (self._classes[::2, ::2] > 0) & ~self._occupied[::2, ::2]
        return strange.view(np.uint8)

    def _spare_fits(self) -> bool:
        """Whether the picture is the earlier background again, but for a few people."""
        misfit = self._misfit(self._spare[0]) if self._spare else 1.0
        return (
            misfit < self._params.reset.max_misfit
            and 2 * misfit + self._params.reset.band_share / 2 < self._misfit(self._means)
        )

    def _misfit(self, means: Floats) -> float:
        """The share of the picture that is not this background, under any exposure."""
        seen, known = (x.reshape(3, -1).take(self._samples, axis=1) for x in (self._planes, means))
        gain, _ = gain_and_noise(seen.astype(np.float32), known)
        errors = np.abs(seen - np.minimum(known * gain[:, None], 255)).max(0)
        return float((errors > self._params.reset.misfit_levels).mean())

    def _expected(self) -> Floats:
        return np.minimum(self._means.transpose(1, 2, 0) * self._gain, 255)

    def _relight_patches(self) -> bool:
        """Follow a lamp that lights part of the view. True if there was one."""
        image, classes = self.image, self._classes
        blobs = find_blobs(classes, self._params.light.patch_share * classes.size)
        patches = np.flatnonzero(
            blobs.areas > self._params.light.patch_people * self._person_areas(blobs.boxes)
        ).tolist()
        if not patches:
            return False
        expected = self._expected()
        if not sum(
            relight_patch(image, expected, blobs.pixels(n, classes), self._params.light)
            for n in patches
        ):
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
        doubt = np.interp(
            seconds / np.maximum(area, 1), self._params.ghost_seconds, self._params.ghost_outlines
        )
        faint = in_picture < doubt * np.maximum(in_background, self._params.soft_edge * contrast)
        ghosts = faint & (still > self._params.ghost_still_share * area)
        changed = np.flatnonzero(self._classes > 0)
        rows, columns = np.unravel_index(changed[ghosts[labels.ravel()[changed]]], labels.shape)
        self._means[:, rows, columns] = self._planes[:, rows, columns] / self._gain[:, None]
        self._classes[rows, columns] = pixels.BACKGROUND


def _planes(image: Image) -> Image:
    return np.stack(cv2.split(image))
