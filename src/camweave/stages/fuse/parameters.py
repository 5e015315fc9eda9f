"""The tuned numbers of fusion. Lengths are metres; log odds and log-likelihoods are natural."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class FloorTrackParameters:
    """How people move, how tall and how many they are, and how long a track outlives its boxes."""

    process_noise: float = 0.25  # velocity variance gained in a second; more is quicker but noisier
    speed_variance: float = 0.9**2  # of each component, at birth and after a manoeuvre
    manoeuvre_variance: float = 0.25**2  # of the position, after a dead stop or a sharp turn
    manoeuvre_share: float = 0.03  # of the steps
    walking_speed: float = 0.5  # m/s from which someone does not count as standing
    height: float = 1.75  # people's mean, until it is learned
    height_variance: float = 0.13**2  # between people
    height_drift: float = 0.02**2  # variance gained in a second
    posture_variance: float = 0.04**2  # of one person's height, from instant to instant
    embedding_memory_seconds: float = 15.0
    density: float = 0.1  # people a square metre
    vague_area: float = 0.1  # square metres of a measurement, beyond which clutter thins out
    birth_rate: float = 0.004  # new people a square metre and frame
    birth_log_odds: float = -3.0  # that a new track is a person, before its first measurement
    most_log_odds: float = 7.0  # the bound on a track's; more takes longer to give up
    lost_seconds: float = 4.0  # without a box end a track; more risks giving it to someone else
    doubted_seconds: float = 1.0  # the same for a doubtful track, or one outside every picture


class BoxEdgeParameters(NamedTuple):
    """The error of a box's edge, at the person. A tuple, so that compiled code can take it."""

    outlier_share: float = 0.08
    inward_outlier_variance: float = 0.45**2  # the detector boxed only the part that shows
    outward_outlier_variance: float = 0.25**2
    gate: float = 14.0  # squared Mahalanobis distance past which an edge can only be an outlier
    border_share: float = 0.02  # of the box's height: nearer the picture's border, an edge is cut
    coarse_pixels: float = 30.0  # a box this high has twice the variance of a large one
    late_speed_variance: float = 0.3**2  # of the velocity that carries a late box to the instant
    headless_variance: float = 0.6**2  # of a height, where only a homography is known


@dataclass(frozen=True)
class FloorScanParameters:
    """How an instant's boxes are grouped into measurements, and what those weigh."""

    independent_seconds: float = 0.2  # frames closer than this share one frame's weight
    least_frame_weight: float = 0.02
    sweeps: int = 3  # over the cameras, at most; at least 2, since the first starts no newcomer
    newcomer_variance: float = 10.0**2  # of the position, about their first box
    newcomer_detected: float = 0.7  # the probability of a box in each other camera
    least_seed_log_odds: float = -2.0  # of a box that starts a newcomer
    tracked_log_odds: float = 0.25  # at least, of a box that its camera tracks, however distrusted
    tracked_score: float = 0.35  # from which that holds
    free_misfit: float = 2.5  # log-likelihood that a real box's shape often costs
    agreement_log_odds: float = 1.0  # for a box that another camera bears out
    unchecked_miss: float = -0.3  # log-likelihood of the others' misses, above which they are blind
    unchecked_log_odds: float = 2.5  # for a camera's track there, at each frame
    duplicate_gate: float = 32.0  # squared distance from a surer measurement, in edge variances
    duplicate_log_odds: float = -2.0  # at most, within that gate


@dataclass(frozen=True)
class FloorLinkParameters:
    """The evidence that a measurement, or a later track, continues a track."""

    gate: float = 8.0  # squared distance, in summed variances
    leap_gate: float = 9.0  # squared Mahalanobis distance past which a lone track starts afresh
    box_track_log_odds: float = 1.5  # for each camera whose own track agrees
    most_box_track_log_odds: float = 3.0  # more lets a camera's swap overrule the geometry
    sole_track_log_odds: float = 4.0  # on top, if no other camera has had a box
    sole_seconds: float = 1.0  # for this long
    about_turn_share: float = 0.005  # of the steps, after which the velocity is anything at all
    stooping_share: float = 0.1  # of the heights, which say nothing of who it is


@dataclass(frozen=True)
class ExistenceParameters:
    """When the filter believes in a track."""

    confirmed_log_odds: float = 2.0  # more reports fewer ghosts, and people later
    least_log_odds: float = -6.0  # at which a track ends
    hidden_log_odds: float = -2.0  # misses take a confirmed track no lower: something may hide it
    most_fall: float = 6.5  # of the log odds in one instant, which so cannot hide a sure track
    continuity_log_odds: float = 1.0  # for a walker found where predicted; ghosts mostly stand
    hand_over_log_odds: float = 3.0  # of a starved track for a newcomer's boxes; less swaps more
    coast_seconds: float = 1.0  # for which someone is reported without a box
    witness_seconds: float = 0.3  # for which a camera's box bears out the other cameras'


@dataclass(frozen=True)
class MeanFieldParameters:
    """The variational filter."""

    link_share: float = 0.1  # the weight of all cameras' links in time, beside the prediction's
    particles: int = 400  # for each belief
    most_iterations: int = 12
    tolerance_metres: float = 0.002  # a smaller step ends the iterations


@dataclass(frozen=True)
class RelinkParameters:
    """The smoother."""

    batch_share: float = 1 / 3  # of the delay, answered from one backward pass; less costs CPU
    continuing_log_odds: float = 2.0  # people go on more often than they vanish
    gap_log_odds: float = 3.0  # against being missed by every camera for `gap_onset_seconds`
    gap_onset_seconds: float = 0.5
    gap_log_odds_a_second: float = 1.3
    reported_log_odds: float = 1.0  # of past and future together


@dataclass(frozen=True)
class CameraErrorParameters:
    """Learning each camera's bias and noise."""

    offset_spread: float = 0.2  # prior, of its floor offset
    lag_spread_seconds: float = 0.05  # prior, of how late its pictures are for their stamps
    margin_spreads: tuple[float, ...] = (0.06, 0.06, 0.05, 0.05)  # prior, of the room at each edge
    memory_seconds: float = 20.0
    box_weight: float = 0.2  # beside an independent box, since one person's boxes err alike
    first_noise: float = 0.08**2  # the variance of an edge of a large and sure box
    noise_bounds: tuple[float, float] = (0.025**2, 0.4**2)
    noise_prior_boxes: float = 10.0
    noise_gate: float = 5.0  # squared Mahalanobis distance; beyond lie outliers, not noise
    lasting_share: float = 0.45  # of that variance, which no number of frames averages out
    sway_variance: float = 0.05**2  # of a body's axis about its feet, by stride, lean and load
    height_prior_seconds: float = 2.0
    height_memory_seconds: float = 200.0
    height_gate: float = 0.3  # the most that one person pulls the mean height by
    first_boxes: float = 300.0  # a camera, that are all learned from
    boxes_a_second: float = 10.0  # a camera, after those; a crowd gives more than learning needs


@dataclass(frozen=True)
class DetectabilityParameters:
    """Learning each camera's detection probability, and how far its scores can be trusted."""

    by_clearness: tuple[float, ...] = (0.35, 0.6, 0.8, 0.88, 0.9)  # prior, from covered to clear
    bounds: tuple[float, float] = (0.02, 0.95)  # of a detection probability
    framing: tuple[float, float] = (0.15, 0.75)  # shares of a body in view: never, always found
    body_depth: float = 0.3  # someone less far ahead than this is beside, not in front
    grid: int = 16  # cells across and down a picture
    clearness_prior_frames: float = 20.0
    cell_prior_frames: float = 4.0
    walker_credit: float = 0.1  # least belief in a walker whom cameras miss; so walls are learned
    silent_seconds: float = 2.0  # after which a camera's lack of a box counts against no other
    score_bins: int = 10
    score_prior_boxes: float = 10.0  # for which a score is taken at its word
    misled_trust: float = 0.7  # a camera with less starts afresh when another is found at fault
    surest_box: float = 0.97  # the probability of being real that no box exceeds
    memory_seconds: float = 300.0


@dataclass(frozen=True)
class WhiteningParameters:
    """Appearance as evidence."""

    most_dimensions: int = 128  # longer embeddings are folded
    shrinkage: float = 0.2  # of the mean variance, added in every direction before whitening
    whitening_boxes: tuple[float, float] = (30.0, 2000.0)  # before the first, and at most between
    memory_boxes: float = 20_000.0
    memory_pairs: float = 2000.0
    camera_prior_boxes: float = 20.0  # a camera's mean starts as all cameras'
    track_prior_boxes: float = 4.0  # a track's mean starts as everyone's
    prior_pairs: float = 50.0
    most_boxes: float = 8.0  # that one person's are worth, since they repeat each other's errors
    weight: float = 0.7  # of the fitted log-likelihood ratio
    most_log_odds: float = 8.0


@dataclass(frozen=True)
class ReconcileParameters:
    """Telling whether two cameras show the same floor. Counts are of walkers, in all samples."""

    sample_seconds: float = 1.0
    recent_samples: int = 24  # with walkers in them; more finds a camera's fault later
    memory_samples: float = 600.0  # for views that share only a corner, and few walkers
    least_speed: float = 0.4  # m/s; someone who stands fits too many explanations
    vaguest_variance: float = 2.0**2  # of a position, summed over both axes, that is still used
    gate: float = 0.6  # between two cameras' positions of one walker
    velocity_gate: float = 0.5  # m/s, the same for velocities
    chance_samples: tuple[int, int] = (3, 9)  # the least age of a chance match, and ages from it on
    agreeing: tuple[float, ...] = (3.0, 2.5, 0.4)  # how far above chance; see `_beyond_chance`
    blind: tuple[float, ...] = (1.0, 1.5, 0.2)  # the same, below which two views share nobody
    due_walkers: float = 30.0  # that each camera should have seen of the other's, before that
    firm_share: float = 0.4  # of those, from which no cause is looked for
    returning_share: float = 0.65  # the same for a camera that works alone
    search_seconds: tuple[float, ...] = (3, 6, 20, 90)  # after each failure; then it is given up
    review_seconds: float = 30.0  # after a success
    most_pairs: int = 1500  # of walkers in a search for the cause; bounds its time
    guesses: int = 48  # of each kind in that search
    guessed_share: float = 0.15  # of the walkers, that a guess must match to be refined
    explained_samples: int = 8  # in which a cause must match someone
    explained_share: float = 0.5  # of the walkers, in the camera that has fewer
    swapped_share: float = 0.3  # the same for a swap, in which nothing is fitted
    explained_gain: float = 2.0  # its matches, over those as calibrated
    upheld: tuple[float, float] = (0.35, 1.3)  # that share and gain, for a cause found before
    least_bend: float = 0.5  # from one steady walk, which would fit any other
    simpler_share: float = 0.85  # of the best cause's matches, with which a simpler one is given
    most_lag_seconds: float = 10.0
    shared_shift: float = 1.5  # up to which two cameras split it, if neither can be blamed
    warned_shift: float = 0.5  # of a camera from all others, though it is corrected
    floorless: tuple[float, float] = (
        8.0,
        0.5,
    )  # recent boxes, and the share above the horizon


@dataclass(frozen=True)
class RosterParameters:
    """Reporting the cameras' tracks that no floor track takes."""

    confident_seconds: float = 0.4  # times the score; less makes people of brief false tracks
    walked: float = 0.5  # box lengths; a track that has moved less is still, and may be clutter
    still_share: float = 0.2  # of a still track's seconds that count, once people have been seen
    poor_share: float = 0.85  # of people's mean score, below which a still box counts against it
    doubted_seconds: float = 5.0  # the most that it can then fall behind
    usual_score: float = 0.6  # stands for that mean until people have been seen
    scores: int = 64  # of each camera, in that mean
    most_frame_seconds: float = 0.25  # that one frame counts for
    comparing_seconds: float = 1.0  # between two looks at where such a track is
    adopting_reach: float = 0.5  # box heights from someone with no box there, whose it then is
    keeping_reach: float = 1.5  # the same for the person who had it last
    hindsight_seconds: float = 2.0  # by which the smoothed answer may report one sooner
    standing_seconds: float = 1.0  # for which one is reported between its camera's frames


@dataclass(frozen=True)
class FloorIdParameters:
    """When a track's id changes."""

    forget_seconds: float = 10.0  # unreported for this long, a track comes back under a new id
    outside_seconds: float = 2.0  # the same outside the area; a step over its edge is no leave
    paired_seconds: float = 0.5  # with a smoothed track, before a filtered one takes its id


@dataclass(frozen=True)
class PassageLogParameters:
    """Summing tracks up as passages."""

    resume_seconds: float = 12.0  # gone for this long, a passage is over; above `forget_seconds`
    independent_seconds: float = 0.5  # pictures closer than this show one pose, and count as one
    report_seconds: tuple[float, float] = (0.2, 2.0)  # bounds on the time between two reports


@dataclass(frozen=True)
class FuseParameters:
    instant_seconds: float = 0.04  # stamps this close are one instant, if no camera comes twice
    tracks: FloorTrackParameters = FloorTrackParameters()
    edges: BoxEdgeParameters = BoxEdgeParameters()  # noqa: RUF009  # a tuple is immutable
    scan: FloorScanParameters = FloorScanParameters()
    links: FloorLinkParameters = FloorLinkParameters()
    existence: ExistenceParameters = ExistenceParameters()
    mean_field: MeanFieldParameters = MeanFieldParameters()
    relinking: RelinkParameters = RelinkParameters()
    errors: CameraErrorParameters = CameraErrorParameters()
    visibility: DetectabilityParameters = DetectabilityParameters()
    appearance: WhiteningParameters = WhiteningParameters()
    reconcile: ReconcileParameters = ReconcileParameters()
    roster: RosterParameters = RosterParameters()
    ids: FloorIdParameters = FloorIdParameters()
    passages: PassageLogParameters = PassageLogParameters()


DEFAULTS = FuseParameters()
