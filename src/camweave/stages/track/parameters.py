"""The tuned numbers of the track stage.

Costs are negative log-likelihoods. A height is the longer side of the person's box, since someone
seen from above may lie across the picture. Sizes are logarithms.
Four numbers in a tuple belong to the axes of a pose: x, y, width and height.
"""

from dataclasses import dataclass
from typing import TypeAlias

Axes: TypeAlias = tuple[float, float, float, float]


@dataclass(frozen=True)
class ScoreParameters:
    """The calibration of a detector's scores, from those of people who walk."""

    memory: int = 512  # scores kept
    min_samples: int = 8
    sure_quantile: float = 0.75  # the score at this rank becomes 1
    min_sure: float = 0.6  # lower may be clutter's: a track can drift along a row of coats
    zero_of_sure: float = 0.52  # the score that becomes 0 is this share of the sure one,
    zero_of_lowest: float = 0.25  # plus this share of the lowest. More: fewer false tracks
    min_zero_share: float = 0.6  # of that score, to which it may be lowered for a precise detector
    zero_rate: float = 0.05  # the change in that share for a second of boxes that score about 0,
    zero_band: float = 0.2  # which is this near to it


@dataclass(frozen=True)
class BrightnessParameters:
    """The picture's brightness."""

    step: float = 0.5  # the change in its logarithm after which embeddings start afresh
    dark_level: float = 26.0  # of 255: below it, a miss costs nothing
    memory_seconds: float = 2.0


@dataclass(frozen=True)
class BoxQualityParameters:
    """What a box's score and its place in the picture say about it."""

    near_share: float = 0.2  # of the picture's height: someone taller is near the camera
    edge_heights: float = 0.03  # a box this close to the picture's edge is truncated by it
    entrance_heights: float = 0.3  # people come and go this close to the picture's sides
    occlusion: float = 1.5  # visibility lost, for each share of the box that another covers
    weak_noise: float = 0.7  # the share by which a box's noise grows at a calibrated score of 0
    occluded_noise: float = 0.7  # and at a visibility of 0
    part_penalty: float = 0.7  # off the calibrated score of a weak box inside a better one


@dataclass(frozen=True)
class BoxMotionParameters:
    """The motion likelihood."""

    truncated_walk: float = 0.1  # variance a second, of a size that the picture's edge cuts
    near_speed: Axes = (0.0, 0.7, 0.6, 0.6)  # the least speed, for each unit of nearness
    near_process_noise: float = 3.0  # and the least process noise
    centre_freedom: float = 5.0  # degrees of freedom of Student's t. Fewer forgives outliers
    size_freedom: float = 4.0
    jump: float = 4.0  # the squared normalised error beyond which a box has jumped
    lasting_centre: float = 0.5  # the share of a jump in the centre that lasts; sizes are learned
    size_to_centre: float = 0.15  # the share of a size's squared error that is the centre's too
    jitter_frames: float = 0.15  # of a picture's true time about its stamp
    gap_cost: float = 0.8  # times the logarithm of the frames missed. More ends tracks sooner
    gap_cost_a_second: float = 0.6
    doorway_gap_cost: float = 8.0  # more a second at a busy doorway, where the next person is due
    gate_heights: float = 0.7  # how far a centre may jump at once,
    gate_speed: float = 2.5  # and heights a second beyond that: a run
    gate_growth: float = 0.9


@dataclass(frozen=True)
class AppearanceCostParameters:
    """The appearance likelihood."""

    memory_seconds: float = 1.0  # of a track's embedding. More resists occluders, but lags a turn
    max_rate: float = 0.3  # at which one box enters it
    occluded_rate: float = 0.3  # an invisible box's share of the rate
    occluded_trust: float = 0.6  # and of the cost
    independent_seconds: float = 0.25  # boxes closer in time repeat each other's evidence
    tolerance: float = 0.25  # is free, of the way from one person's distance to a stranger's
    max_cost: float = 0.8  # on the same scale
    min_contrast: float = 0.6  # the least length of that way, over one person's distance


@dataclass(frozen=True)
class AdaptationParameters:
    """The priors and the bounds of what is learned about a camera; see `model.scene`."""

    noise: Axes = (0.035, 0.035, 0.1, 0.06)
    min_noise: Axes = (0.015, 0.015, 0.0375, 0.0225)
    max_noise: Axes = (0.07, 0.07, 0.175, 0.105)
    random_walk: Axes = (0.0003, 0.0003, 0.0012, 0.0012)  # also the least
    max_random_walk: Axes = (0.003, 0.003, 0.012, 0.012)
    same_sign: float = 0.7  # the share of errors that have the last one's sign, as a detector's do
    random_walk_rate: float = 8.0  # over that of the rest
    speed: Axes = (0.5, 0.2, 0.06, 0.06)
    min_speed: Axes = (0.3, 0.06, 0.03, 0.03)
    process_noise: float = 0.15
    process_noise_range: tuple[float, float] = (0.1, 1.5)
    usual_cost: float = -8.0
    interval_seconds: float = 0.1
    same_distance: float = 0.25
    different_distance: float = 0.6
    prior_samples: float = 10.0  # how many boxes the priors count for
    min_rate: float = 0.004  # of learning from one box. More follows change, and is noisier
    median_error: float = 0.4  # the squared normalised error that half of the boxes exceed
    max_excess_cost: float = 4.0  # over the usual one, that one box can teach
    jump_seconds: float = 0.5  # a jump in size has lasted if it still shows after this long,
    jump_chance: float = 0.2  # as this share of the others seem to by chance
    prior_jumps: float = 8.0  # that did not last, counted before any was seen
    walking_speed: float = 0.15  # heights a second: a slower track teaches no speed
    manoeuvre_seconds: float = 1.0  # over which a change of velocity is measured
    max_manoeuvre: float = 5.0  # that one sample can teach, over the process noise
    max_manoeuvre_rate: float = 0.05
    min_visibility: float = 0.5  # of a box that teaches the distances of embeddings


@dataclass(frozen=True)
class AssignmentParameters:
    """The online tracker's costs of giving a box to a track."""

    birth_cost: float = 4.0  # a match must cost less. More: fewer fragments, and more swaps
    entrance_cost: float = 2.0  # after a gap, at an entrance, where it may be someone new
    weak_box_cost: float = 3.5  # at a calibrated score of -1
    tentative_cost: float = 3.0  # for a track with no evidence yet
    appearance_cost: float = 10.0  # for a stranger's embedding
    size_ratio: float = 1.4  # of areas, beyond which a region is several people or a fragment
    nested_share: float = 0.5  # of the smaller box that must lie in the larger for that
    merged_share: float = 0.65  # of a missed person in someone else's box, which then holds both


@dataclass(frozen=True)
class LifecycleParameters:
    """When online tracks start, are reported and end. Evidence is in seconds of sure boxes."""

    min_birth_score: float = -0.6  # calibrated
    first_frame_score: float = 0.5  # above it, a box of the first frame is reported at once
    birth_evidence: float = 0.07  # given to a sure and visible first box
    confirmed_evidence: float = 0.14  # to be reported. More: fewer false tracks, and later ones
    trusted_evidence: float = 0.4  # to be no longer tentative at all
    max_evidence: float = 1.5
    proven_score: float = 0.8  # calibrated: a track with such a box is surely a person
    mature_hits: int = 4  # boxes, before a track teaches the scene
    tentative_seconds: float = 0.3  # for which an unconfirmed track may go unseen
    coast_seconds: float = 0.15  # for which a track without a box is reported anywhere
    coast_heights: float = 0.22  # and longer, while its centre is known this well
    hidden_share: float = 0.5  # and other boxes cover this share of it


@dataclass(frozen=True)
class RestParameters:
    """People who sit or stand in one spot."""

    radius: float = 0.25  # heights: moving within it is no leaving
    fading: float = 0.15  # each such way beyond it divides the time at rest by e
    settling_seconds: float = 3.0  # in which the spot follows a change of posture
    still: float = 0.2  # someone last seen further than this from their spot may be getting up
    min_seconds: float = 4.0  # at rest, before any of the following
    hold_factor: float = 3.0  # seconds for which they may go unseen, for each second at rest
    vacant_overlap: float = 0.5  # with a place that the detector knows to be empty, to end a rest
    moving_seconds: float = 1.0  # of a gap, after which their filter stands still
    weak_seconds: float = 1.5  # at rest, after which a weak box counts half against them


@dataclass(frozen=True)
class DoorwayParameters:
    """Where people have lately come and gone."""

    spread: float = 0.3  # heights, about each arrival or departure
    memory_seconds: float = 60.0
    busy: float = 3.0  # so many of them make half a doorway. More: fewer doorways


@dataclass(frozen=True)
class HintParameters:
    """What other cameras say of a track."""

    valid_seconds: float = 1.0
    noise_heights: float = 0.2  # their calibration is not this camera's
    velocity_gain: float = 0.5
    link_cost: float = 3.0  # the most, over the usual, for a gap that they saw through


@dataclass(frozen=True)
class EnergyParameters:
    """The terms of the sampler's energy. Their weights are the site's `track.weights`."""

    entrance_share: float = 0.3  # of the cost of starting or ending a track anywhere else
    doorway_share: float = 0.3  # and in the busiest doorway
    near_entrance: float = 0.5  # more at an edge for each unit of nearness: near people touch one
    ending_share: float = 0.5  # of the cost of starting one
    ending_seconds: float = 1.0  # a track that is unseen for less has not quite ended
    inferred_cost: float = 4.0  # of a mean-shift rectangle, which fits its track by construction
    missegmented_cost: float = 16.0  # more than such a region earns by being covered
    noise_allowance: float = 2.0  # a noisy box costs more through no fault of its track's
    overrule_cost: float = 2.0  # of parting from the online tracker. More: fewer repairs
    usual_interval_seconds: float = 0.14  # between frames that each count once
    rate_power: float = 0.3  # a frame counts for its interval to this power


@dataclass(frozen=True)
class MeanShiftParameters:
    """The rectangles that are inferred from the foreground."""

    agreement: float = 0.7  # the overlap with the prediction above which none is sought
    duplicate: float = 0.9  # the overlap with another above which it adds nothing
    beyond_seconds: float = 1.0  # how far past its last region a track is followed
    warm_up_boxes: int = 2  # before a track's prediction is used
    min_fill: float = 0.15  # the share of it that must be foreground
    surround: float = 1.3  # the side of the window that is searched, over its own
    scale_step: float = 1.1
    any_colour: float = 0.05  # the weight of foreground in a colour that the track never showed
    jitter_heights: float = 0.01
    fragment_share: float = 0.6  # of a region that must lie in the prediction to be united


@dataclass(frozen=True)
class ProposalParameters:
    """What the moves try first. These change how soon the best cover is found, not which it is."""

    velocity_seconds: float = 0.5  # over which a track's velocity is measured
    spread_heights: float = 0.12  # of a next centre about its extrapolation,
    spread_speed: float = 0.3  # and heights a second beyond that
    spread_growth: float = 0.25
    inferred_odds: float = 0.3  # of taking up an inferred rectangle, against a sure box
    weak_odds: float = 0.05  # and a weak one
    stop_chance: float = 0.15  # after each rectangle that a track grows by
    skip_odds: float = 0.01  # of leaving a frame empty, against a perfect rectangle
    no_link_odds: float = 0.02  # in a switch, for a side that is left with nothing to link
    cut_odds: tuple[float, float] = (0.3, 20.0)  # of cutting the best link, and the worst
    cut_gap_odds: float = 3.0  # more for each frame skipped,
    cut_occluded_odds: float = 2.0  # at a visibility of 0,
    cut_jump: float = 8.0  # and for a jump, in heights, times this and squared
    trouble_odds: float = 5.0  # more, of a spatial move in a frame with no visible rectangle


@dataclass(frozen=True)
class SearchParameters:
    """The sampler's schedule in the sliding window."""

    spatial_moves: bool = True
    temporal_first: float = 0.15  # the share of a round that has only temporal moves
    temperature: float = 0.25  # at 1, some of a window's many doubts are always in a poor state
    rounds: int = 4  # how often a frame is worked on before it leaves
    max_round_seconds: float = 1.0  # between rounds
    min_score: float = -0.8  # calibrated: a weaker box is left out, unless it was reported
    min_evidence: float = 0.12  # seconds of sure boxes for a new track


@dataclass(frozen=True)
class SmoothingParameters:
    """The robust smoother."""

    passes: int = 3
    outlier: float = 3.0  # the squared normalised error at which a measurement counts half
    error_seconds: Axes = (0.2, 0.2, 1.0, 1.0)  # for which a detector repeats an error


@dataclass(frozen=True)
class WeightFitParameters:
    """`camweave learn`."""

    min_overlap: float = 0.4  # of a box with its label
    tries: int = 10  # moves, for each constraint that is wanted
    margin: float = 1.0  # by which a worse cover's energy should be higher
    pull: float = 1.0  # the shortfall that doubling a weight must mend. More keeps the site's


@dataclass(frozen=True)
class TrackParameters:
    """All of them, by the part that reads them."""

    scores: ScoreParameters = ScoreParameters()
    light: BrightnessParameters = BrightnessParameters()
    quality: BoxQualityParameters = BoxQualityParameters()
    motion: BoxMotionParameters = BoxMotionParameters()
    appearance: AppearanceCostParameters = AppearanceCostParameters()
    adaptation: AdaptationParameters = AdaptationParameters()
    association: AssignmentParameters = AssignmentParameters()
    lifecycle: LifecycleParameters = LifecycleParameters()
    rest: RestParameters = RestParameters()
    doorways: DoorwayParameters = DoorwayParameters()
    hints: HintParameters = HintParameters()
    energy: EnergyParameters = EnergyParameters()
    mean_shift: MeanShiftParameters = MeanShiftParameters()
    proposals: ProposalParameters = ProposalParameters()
    search: SearchParameters = SearchParameters()
    smoothing: SmoothingParameters = SmoothingParameters()
    fitting: WeightFitParameters = WeightFitParameters()
    side_pixels: float = 3.0  # a track this close to a side is not carried into frames next to it


DEFAULTS = TrackParameters()
