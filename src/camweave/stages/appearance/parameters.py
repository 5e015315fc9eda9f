"""The tuned numbers of the appearance stage, in tuples so that compiled code can take them."""

from typing import NamedTuple


class HistogramParameters(NamedTuple):
    """The colour histograms. These defaults suit following a box from frame to frame."""

    # One of each for head, chest, waist and legs.
    band_ends: tuple[float, ...] = (0.14, 0.32, 0.52, 0.9)  # box heights from the top: no feet
    band_weights: tuple[float, ...] = (0.6, 0.8, 0.8, 1.0)
    central_sigma: float = 0.2  # box widths, over which a sample's weight falls off to the sides
    edge_margin: float = 0.03  # box heights from the picture's bottom: the legs may be below it,
    least_aspect: float = 2.0  # and the whole person is at least so many box widths tall
    enough_shown: float = 1e-6  # of a band; with less in view, the rest is guessed
    # For chest, waist and legs: the chance that one out of view is unlike the band above it.
    unseen_doubt: tuple[float, ...] = (0.0, 0.0, 0.0)
    brightness_weight: float = 1.0  # of its histogram, against that of each opponent colour
    exposure_power: float = 0.0  # 1 undoes any exposure, but takes all in white for all in grey
    usual_level: float = 100.0  # the root mean square grey level that a person is brought towards
    noise_level: float = 5.0  # added to their own, which bounds the gain
    balance_steps: int = 1  # of white balance; more undo a stronger cast
    balance_narrowing: float = 1.2  # each step's `grey_sigma` over the next's; the last has it
    black_level: float = 25.0  # grey levels added before the logarithm: noise rules below it
    grey_sigma: float = 0.17  # the log chroma up to which a pixel shows the light's colour
    outlier_weight: float = 0.03  # of a sample that is background, or someone else's


class VisibilityParameters(NamedTuple):
    """The weight of a box as a sample of its person's appearance."""

    hidden_overlap: float = 0.5  # the share of the box that others cover when its weight is least
    hidden_weight: float = 0.02
    behind_higher: float = 0.05  # box heights by which a box that stands behind ends higher
    behind_overlap: float = 0.4  # what overlap with such a box counts for
    edge_margin: float = 0.02  # box heights from the picture's edge within which it is truncated
    truncated_weight: float = 0.3
    full_score: float = 0.6  # below this detection score, the weight falls in proportion
    low_score_weight: float = 0.2  # but no further than this
    bright_quantile: float = 0.9  # of a box's pixels, each by its brightest channel:
    full_level: float = 100.0  # below this grey level, the weight falls with its square
    dark_weight: float = 0.02  # but no further than this


class CropScheduleParameters(NamedTuple):
    """When a network embeds a track. The first wait is the site's `appearance.crop_seconds`."""

    crops_a_frame: int = 4  # more serves a crowd sooner, and lengthens the slowest frames
    wait_growth: float = 1.3  # from each wait to the next
    longest_wait: float = 10.0  # in first waits
    due_visibility: float = 0.7  # of the track's best so far: enough once the wait is over
    urgent_visibility: float = 2.0  # of its best so far: enough at once
    forget_seconds: float = 60.0


class AppearanceParameters(NamedTuple):
    tracking: HistogramParameters = HistogramParameters()
    # From one camera to the next the light differs, and so does how much of a person shows.
    embedding: HistogramParameters = HistogramParameters(
        band_ends=(0.14, 0.32, 0.52, 0.8),
        edge_margin=0.15,
        least_aspect=2.3,
        enough_shown=0.5,
        unseen_doubt=(0.6, 0.0, 0.6),
        brightness_weight=1.3,
        exposure_power=0.75,
        balance_steps=5,
    )
    visibility: VisibilityParameters = VisibilityParameters()
    schedule: CropScheduleParameters = CropScheduleParameters()
    # What `embedder: bands` uses of a box: left, top, width and height, as shares of it.
    bands_region: tuple[float, float, float, float] = (0.25, 0.15, 0.5, 0.75)


DEFAULTS = AppearanceParameters()
