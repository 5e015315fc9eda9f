"""What the scene looks like with nobody in it, and what differs from that now."""

import math

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image, Ints
from camweave.stages.detect.foreground.background import pixels
from camweave.stages.detect.foreground.background.light import gain_and_noise, relit
from camweave.stages.detect.foreground.background.stabiliser import Stabiliser
from camweave.stages.detect.masks import inside_any, slices, tile_share
from camweave.stages.detect.parameters import DetectParameters
from camweave.stages.detect.registration import warp


class BackgroundSubtractor:
    """One Gaussian for each pixel, under a gain for the whole picture that follows exposure.

    Nothing is learned where people are, until a pixel has been changed for `still_seconds`.

    While the camera shakes, `image` is the picture moved back to where the background is, and
    `shift` the (2, 3) matrix from there to the picture as it came.
    """

    def __init__(
        self, image: Image, time: float, still_seconds: float, params: DetectParameters
    ) -> None:
        self.image = image
        self.shift: Floats | None = None
        self._params = own = params.foreground.background
        self._stabiliser = Stabiliser(own.stabiliser, params.registration)
        planes, size = _planes(image), image.shape[:2]
        # `still` and `lasted`: the seconds for which a pixel's change has kept still, and lasted.
        variances, self._change, self._still, self._lasted = np.zeros((4, *size), np.float32)
        means, gain = planes.astype(np.float32), np.ones(3, np.float32)
        self._model = pixels.PixelModel(planes, means, variances, gain, 0.0, own.pixels)
        self._saved: tuple[Floats, Floats] | None = None  # the means and variances before a reset
        self._classes: Image = np.zeros(size, np.uint8)
        self._overdue, self._occupied = np.zeros((2, *size), bool)
        self._spread = 0.0  # the share of the tiles with an unexplained change
        self._time = self._reviewed = time
        self._last_reset = self._begun = -math.inf
        self._still_seconds, self._updates = still_seconds, 0
        self._elapsed = self._unlearned = 0.0
        scattered = np.arange(own.gain_samples) * (5**0.5 - 1) / 2 % 1
        self._samples = np.sort(scattered * self._still.size).astype(int)

    def subtract(self, image: Image, time: float) -> Image:
        """Each pixel's class, as in `pixels`."""
        params, previous, last, spread = self._params, self._model.image, self.image, self._spread
        self._elapsed, self._time = float(min(time - self._time, params.max_step_seconds)), time
        self._compare(image)
        if self._spread > spread + params.stabiliser.start_share and not self._stabiliser.running:
            green, gain = self._model.means[1], float(self._model.gain[1])
            self._stabiliser.start(cv2.convertScaleAbs(green, alpha=gain))
            self.image = last
            self._compare(image)
        if self._spread > spread + params.reset.sudden_share or self._changed_globally():
            self._reset()
        pixels.time_stillness(self._model, previous, self._classes, self._elapsed, self._still)
        if time - self._reviewed >= params.review_seconds:
            self._absorb_ghosts()
            self._find_overdue(time - self._reviewed)
            self._reviewed = time
        return self._classes

    def outlined(self, boxes: Floats) -> Bools:
        """Which boxes hold edges that the background has not, as a body's does.

        Light only changes the strength of edges, and a breeze moves them by a pixel. A
        background that was only just begun may be garbage, and vouches for nobody new.
        """
        outlined = pixels.outlined(self._model, self._classes, np.ascontiguousarray(boxes))
        if self._time - self._begun < self._params.reset.blind_seconds:
            outlined &= np.array([self._occupied[box].any() for box in slices(boxes)], bool)
        return outlined

    def learn(self, people: Floats, bodies: Floats) -> None:
        """Learn from the picture last subtracted, sparing the (n, 4) boxes of `people`.

        Within the boxes `bodies`, which may yet turn out to be people, a change is given more time.
        """
        params, margins = self._params, people[:, 2:] * self._params.margins
        self._occupied = inside_any(people + np.hstack([-margins, 2 * margins]), self._still.shape)
        unchanged, free = self._classes == pixels.BACKGROUND, ~self._occupied
        self._unlearned += self._elapsed
        if self._unlearned >= params.learn_seconds or self._updates < params.warm_up_updates:
            self._updates += 1
            share = max(self._unlearned / params.memory_seconds, 1 / self._updates)  # first, a mean
            pixels.learn_unchanged(
                self._model, self._change, (unchanged & free) * np.float32(share)
            )
            self._unlearned = 0.0
        changed = np.flatnonzero(~unchanged & (free | self._overdue))
        solid = inside_any(bodies, free.shape).ravel()[changed]
        waits = np.where(solid, params.absorb_seconds, params.light_seconds)
        rate = self._elapsed / params.memory_seconds
        pixels.learn_changed(self._model, changed, self._still, waits, rate)

    def _compare(self, image: Image) -> None:
        """Classify the picture, moved back first if the camera is moving."""
        model, self.shift = self._model, self._stabiliser.measure(image[..., 1], self._time)
        if self.shift is not None and self._stabiliser.running:
            image = warp(image, self.shift, self.image, back=True)
        elif self.shift is not None:  # at rest in a new place
            means = warp(model.means.transpose(1, 2, 0), self.shift, image / model.gain)
            model.means[:] = means.transpose(2, 0, 1)
            model.variances[:] = warp(model.variances, self.shift)
            self.shift = None
        self.image, self._model = image, model._replace(image=_planes(image))
        self._classify(self._classes.ravel()[self._samples] == pixels.BACKGROUND)
        self._spread = tile_share(self._unexplained())

    def _classify(self, free: "Bools | None" = None) -> None:
        """Under the gain of the `free` samples, or of all if those are few."""
        rows = self._samples if free is None or free.mean() <= 0.1 else self._samples[free]
        gain, noise = gain_and_noise(*self._sampled(self._model.means, rows))
        if self._updates > 1:  # a leap is uneven light, and taken for noise it would hide everybody
            noise = min(noise, 1.2 * self._model.noise + 0.5)
        self._model = self._model._replace(gain=gain, noise=noise)
        self._change = pixels.measure_change(self._model)
        self._classes = pixels.classify(self._model, self._change)

    def _sampled(self, means: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The (3, n) colours of the picture and of `means`."""
        seen, known = (x.reshape(3, -1).take(rows, axis=1) for x in (self._model.image, means))
        return seen.astype(np.float32), known

    def _unexplained(self) -> Image:
        """Every second row and column of the changes that are not known people."""
        changed: Bools = (self._classes[::2, ::2] > 0) & ~self._occupied[::2, ::2]
        return changed.view(np.uint8)

    def _changed_globally(self) -> bool:
        """Whether broad changes lie all over the picture, or right across it as corruption does."""
        params = self._params.reset
        if self._spread < params.band_share:
            return False
        broad = cv2.erode(self._unexplained(), np.ones((2, 2), np.uint8))
        settling = self._time - self._last_reset < params.settle_seconds
        limit = params.settling_share if settling else params.broad_share
        band = bool(broad.mean(1).max() > params.band_width)
        return band or tile_share(broad, params.tile_share) >= limit

    def _reset(self) -> None:
        """Go back to the background from before the last reset if it fits, or begin anew."""
        saved = self._saved if self._saved_fits() else None
        means, variances = self._model.means, self._model.variances
        # Settling is never prolonged, which a crowd would do.
        if self._time - self._last_reset >= self._params.reset.settle_seconds:
            self._last_reset, self._saved = self._time, (means.copy(), variances.copy())
        if saved:
            means[:], variances[:] = saved
            self._classify()
            if not self._changed_globally():
                self._begun = -math.inf
                return
        expected = np.minimum(means.transpose(1, 2, 0) * self._model.gain, 255)
        people = self._occupied & ~self._overdue
        means[:] = relit(self.image, expected, people, self._params.reset).transpose(2, 0, 1)
        self._updates, self._begun = 0, self._time
        self._stabiliser.stop()
        self._classify()

    def _saved_fits(self) -> bool:
        """Whether the picture is the earlier background again, but for a few people."""
        params, misfit = self._params.reset, self._misfit(self._saved[0]) if self._saved else 1.0
        better = 2 * misfit + params.band_share / 2 < self._misfit(self._model.means)
        return better and misfit < params.max_misfit

    def _misfit(self, means: Floats) -> float:
        """The share of the picture that is not this background, under any exposure."""
        seen, known = self._sampled(means, self._samples)
        gain, _ = gain_and_noise(seen, known)
        errors = np.abs(seen - np.minimum(known * gain[:, None], 255)).max(0)
        return float((errors > self._params.reset.misfit_levels).mean())

    def _absorb_ghosts(self) -> None:
        """A still region whose outline is not in the picture is light, or where something was."""
        params, model = self._params.ghosts, self._model
        count, found = cv2.connectedComponents(self._classes)
        labels = np.asarray(found, np.int32)
        sums = pixels.region_sums(model, labels, count, self._still)
        area, still, seconds, in_picture, in_background, contrast = sums
        share = np.interp(seconds / np.maximum(area, 1), params.seconds, params.outline_shares)
        faint = in_picture < share * np.maximum(in_background, params.soft_edge * contrast)
        ghosts = faint & (still > params.still_share * area)
        changed = np.flatnonzero(self._classes > 0)
        rows, columns = np.unravel_index(changed[ghosts[labels.ravel()[changed]]], labels.shape)
        model.means[:, rows, columns] = model.image[:, rows, columns] / model.gain[:, None]
        self._classes[rows, columns] = pixels.BACKGROUND

    def _find_overdue(self, elapsed: float) -> None:
        """The pixels that have been changed for so long that no box spares them."""
        step = np.float32(min(elapsed, self._params.max_step_seconds))
        self._lasted += (self._classes > 0) * np.float32((1 + self._params.recovery) * step)
        self._lasted -= self._params.recovery * step
        self._lasted *= self._lasted > 0
        self._overdue = self._lasted > self._still_seconds


def _planes(image: Image) -> Image:
    return np.stack(cv2.split(image))
