"""The tuned numbers of the unmix stage. Divergences are Jensen-Shannon's, in nats."""

from typing import NamedTuple


class PlateParameters(NamedTuple):
    """The background plate: the scene without its people."""

    longest_side: int = 960  # pixels; a larger picture is subsampled
    samples: int = 24  # pictures kept; more sees behind more people, in more time and memory
    expiry_frames: int = 3000  # an older sample gives way, so that the plate follows the light
    # Box widths at each side that count as background, or loose boxes would hide a busy spot.
    flank: float = 0.2
    least_samples: int = 3  # of a pixel; fewer may be a standing person whom a box missed
    foreground_levels: int = 14  # grey levels from the plate, in any channel
    smoothing: float = 0.02  # the share of a box's background that may be any word


class RecentSceneParameters(NamedTuple):
    """The scene without its people, as it was a moment ago."""

    longest_side: int = 320  # pixels; more suits smaller people, and costs with its square
    cover_score: float = 0.25  # a box that scores this much may hide the scene,
    cover_sizes: float = 0.1  # and so may a margin round it, in square roots of its area
    change_levels: tuple[float, float] = 6.0, 20.0  # in any channel: from noise to surely changed


class OwnershipParameters(NamedTuple):
    """Whose each pixel of a box is, in one frame."""

    steps: int = 2  # of EM; with 0, colours play no part
    smoothing: float = 40.0  # samples: the Dirichlet prior of a band's colours, summed
    foreground_odds: tuple[float, float] = 0.1, 10.0  # of a person: unchanged pixel, changed pixel
    rival_score: float = 0.4  # a box that scores this much may own pixels of another
    nearer_odds: float = 6.0  # that a pixel of two boxes is the one's that ends lower
    head_height: float = 0.14  # of the box
    head_sigma: float = 0.14  # box widths, of a person's pixels about its middle
    body_sigma: float = 0.22


class LdaParameters(NamedTuple):
    """The priors, in pixels, and the schedule of the updates."""

    box_pixels: float = 300.0  # what a box counts for: its samples are far from independent
    centre_falloff: float = 9.0  # a sample x box widths off centre weighs exp(-falloff x^2)
    rare_share: float = 0.001  # of the pixels: their words are left out, which saves most time
    mixture_prior: float = 0.01  # Dirichlet, of a box's mixing proportions: the paper's alpha_0
    word_prior: float = 3000.0  # Dirichlet, of a person's words: the sum of its eta_0
    mean_weight: float = 1e-3  # Normal-Wishart, of a position: its beta_0
    degrees_of_freedom: float = 3.0  # and its nu_0
    iterations: int = 60  # from a random start
    warm_up_share: float = 0.8  # of the iterations
    warm_up_period: int = 5  # meanwhile, positions enter one iteration in so many
    refit_steps: int = 3  # where the appearances, or the boxes' owners, are given


class BackProjectionParameters(NamedTuple):
    """Whose each pixel is."""

    foreground_odds: float = 10.0  # prior odds of a person at a pixel that differs from the plate
    background_odds: float = 0.15  # and at one that does not


class SelectionParameters(NamedTuple):
    """Which topics are people, and which boxes hold them."""

    rounds: int = 10  # of learning each topic afresh from its own boxes
    rounds_before_merging: int = 3
    least_frames: int = 3  # in which a person owns a box
    least_share: float = 0.02  # of a box, to be in it at all
    shared_box_share: float = 0.35  # of the people's pixels, to be reported in another's box
    touching_overlap: float = 0.3  # of the smaller box
    same_divergence: float = 0.13  # below this, two appearances may be one person's
    # Two topics of one person are seen apart at most this often, relative to two strangers.
    exclusive_ratio: float = 0.45
    group_alone: float = 0.2  # the most of its frames in which a group's topic touches nobody
    member_near: float = 0.1  # the least in which it touches a member
    member_ratio: float = 2.0  # a member is seen this many times as often
    blend_divergence: float = 0.08  # below this, a topic is only a blend of its members' colours


class OutlineParameters(NamedTuple):
    """Boxes fitted to a person's own pixels."""

    loose_fill: float = 0.65  # where people fill less of their boxes, as a rule, all are refitted
    judged_frames: int = 50  # that tell whether they do
    smoothing_rows: int = 5  # of samples, over which the parts of a person join up
    part_probability: float = 0.45  # that a smoothed sample needs to be in a part
    least_part: float = 1 / 3  # of the largest part; smaller ones are specks, or other people


class BatchParameters(NamedTuple):
    """The batch tracker, beside the site's `unmix:` settings."""

    # The IoU from which boxes are pooled: a pair may well be two people, a cluster is not.
    pair_iou: float = 0.7
    cluster_iou: float = 0.45
    most_frames: int = 1500
    overlap: float = 1 / 3  # of a full batch stays for the next, so that none is too short
    good_quantile: float = 0.9  # of a batch's detection scores
    least_score: float = 0.6  # of that: whoever scores less on average is a false positive
    retention: float = 0.5  # the weight of a person's earlier batches beside the newest


class CrossingParameters(NamedTuple):
    """The crossing repair. Overlaps are shares of the smaller box."""

    crossing_overlap: float = 0.2
    parted_overlap: float = 0.4  # below this, each box is mostly one person's
    after_seconds: float = 1.0  # for which a crossing is still checked
    learn_seconds: float = 0.3  # between samples of those who are clear, and of the scene
    memory_seconds: float = 3.0  # the time constant of a track's colours
    foreground_levels: int = 20  # grey levels; over the plate's, as one picture is noisier
    least_foreground: float = 0.2  # of a box, for a track's first sample
    smoothing: float = 0.1  # of a box: the Dirichlet prior of the words, summed
    swap_odds: float = 2.5  # that two boxes hold each other's person, rather than their own
    swap_share: float = 0.4  # and each at least this much
    swap_seconds: float = 0.1  # for this long; more is surer and later


class MaskParameters(NamedTuple):
    """The masks."""

    batch_frames: int = 300
    batch_bytes: int = 100_000_000  # of pictures
    margin: float = 0.15  # round a box, in square roots of its area: hands and feet stick out
    border_cost: float = 1.8  # nats for two neighbours that differ; more smooths limbs away


class UnmixParameters(NamedTuple):
    plate: PlateParameters = PlateParameters()
    scene: RecentSceneParameters = RecentSceneParameters()
    ownership: OwnershipParameters = OwnershipParameters()
    lda: LdaParameters = LdaParameters()
    projection: BackProjectionParameters = BackProjectionParameters()
    selection: SelectionParameters = SelectionParameters()
    outlines: OutlineParameters = OutlineParameters()
    batch: BatchParameters = BatchParameters()
    crossings: CrossingParameters = CrossingParameters()
    masks: MaskParameters = MaskParameters()
    remembered_people: int = 200  # whose appearances are kept: the most recently seen


DEFAULTS = UnmixParameters()
