"""The detect stage's tuned numbers.

A person's *size* is the square root of their box's area. *Levels* are grey levels, of 255. The
groups are named tuples so that compiled code can take them.
"""

from typing import NamedTuple


class ScheduleParameters(NamedTuple):
    tick_seconds: float = 0.12  # the shortest time between examined frames
    max_ticks: int = 3  # and the longest
    pixels_per_second: float = 650_000.0  # of network input; less saves CPU and examines less often
    cost_seconds: float = 8.0  # a shorter burst of work slows nothing


class MotionParameters(NamedTuple):
    longer_side: int = 224  # pixels of the thumbnail
    gamma: float = 0.6  # on its levels, so that someone in a dark corner counts
    min_change: float = 9.0  # levels; more saves CPU and notices faint people later
    noise_factor: float = 3.0  # times a pixel's usual change, added to that
    noise_seconds: float = 10.0  # the memory of the usual change
    drift_seconds: float = 2.0  # a slower change never adds up to motion
    min_pixels: int = 4  # of a moving region
    join_pixels: tuple[int, int] = 7, 5  # rows and columns within which regions are one


class AttentionParameters(NamedTuple):
    lost_seconds: float = 5.0  # how long the lost are sought: as long as the tracker waits
    lost_iou: float = 0.2  # a box that overlaps a lost one so much has found it again
    size_cells: int = 8  # across and down the map of sizes
    size_rate: float = 0.2  # how far a box moves its cell's size; 0 learns no map
    min_size_share: float = 0.03  # of the picture's longer side, for a guessed size
    standing_sizes: tuple[float, float] = 0.8, 2.0  # the width and height of room for a person


class ScanWindowParameters(NamedTuple):
    best_size: float = 50.0  # pixels of network input: someone standing is then about 80 tall
    max_zoom: float = 2.0  # more finds smaller people, at a cost of its square
    size_ratio: float = 1.5  # between people in a window, and from a window's scale to the best
    margin_sizes: float = 0.9  # all round a person: context, and room to have moved
    run_pixels: float = 8000.0  # what starting a run costs; more makes fewer, larger windows
    max_pixels: float = 500_000.0  # in one frame; beyond it, small people are shown too small
    max_pairwise: int = 32  # more boxes than this are first grouped by size, for speed


class ScanParameters(NamedTuple):
    min_score: float = 0.15  # low, since trackers carry half-hidden people on weak boxes
    off_scale_weight: float = 0.7  # on the score of a box seen far from its best scale
    edge_pixels: float = 3.0  # of network input: a box this near a window's edge is cut off
    dim_brightness: float = 0.35  # of white: a darker window is lifted to this
    min_gamma: float = 0.4  # the strongest lift
    nested_share: float = 0.85  # of the smaller box, for one to lie within another
    part_score_ratio: float = 0.6  # a nested box with less of the other's score is a body part
    head_sizes: float = 0.2  # two boxes whose tops are this near have one head,
    head_share: float = 0.7  # if this much of the smaller lies in the larger
    double_weight: float = 0.7  # on the score of the worse of them


class ActivityParameters(NamedTuple):
    walk_sizes: float = 1.5  # from where a track began, for it to have walked
    step_sizes: float = 0.3  # the least movement that counts
    step_seconds: float = 2.0  # someone is walking for this long after a step


class StaticParameters(NamedTuple):
    unproven_seconds: float = 60.0  # how long a box that never showed micro-motion is a person
    walked_in_seconds: float = 5400.0  # and one that walked in
    unproven_sizes: tuple[float, float] = 25.0, 70.0  # pixels; most small still boxes are clutter
    unproven_weights: tuple[float, float] = 0.7, 0.9  # on their scores meanwhile, at those sizes
    steady_iou: float = 0.85  # between examined frames, for a box to keep still
    memory_factor: float = 10.0  # a box is remembered for so many times as long as it was seen
    memory_seconds: tuple[float, float] = 8.0, 3600.0  # within these bounds
    max_boxes: int = 256  # that are remembered
    min_change: float = 8.0  # levels, for a pixel to have changed
    contrast_change: float = 0.3  # or this share of the patch's deviation, if that is more
    micro_motion_share: float = 0.02  # of the box has changed; less keeps more things as people
    replaced_share: float = 0.35  # of the box has changed: something else is there
    confined_ratio: float = 3.0  # micro-motion changes so many times more of the box than the rim
    light_share: float = 0.06  # the most that the rim's brightness changes in the same light
    relearn_seconds: float = 5.0  # any other change has then come to stay


class NeuralParameters(NamedTuple):
    confident_score: float = 0.4  # a box that is taken to be a person
    follow_score: float = 0.25  # a box that is worth examining again
    same_person_iou: float = 0.5  # between two boxes; more keeps close people apart, and doubles
    reach_sizes: float = 0.3  # motion this near a person is theirs
    max_motion_regions: int = 4  # unexplained ones that are examined in one frame
    reuse_seconds: float = 1.0  # how long a box stands while nothing moves in it
    full_scan_sides: tuple[int, ...] = 640, 256  # pixels, at which the whole view is shown
    full_scan_seconds: float = 3.0  # between full scans, which find whoever does not move
    idle_scan_seconds: float = 6.0  # the same while nothing moves
    global_change_share: float = 0.3  # of the picture: its change calls for a full scan at once
    schedule: ScheduleParameters = ScheduleParameters()
    motion: MotionParameters = MotionParameters()
    attention: AttentionParameters = AttentionParameters()
    windows: ScanWindowParameters = ScanWindowParameters()
    scan: ScanParameters = ScanParameters()
    activity: ActivityParameters = ActivityParameters()
    static: StaticParameters = StaticParameters()


class PixelParameters(NamedTuple):
    deviations: float = 3.5  # from the mean, for a change; more misses faint people
    min_change: float = 11.0  # levels; compression alone makes less
    dark_change: float = 5.0  # the same at black, rising by a tenth of the brightness
    max_deviation: float = 15.0  # levels, that a restless pixel may learn
    deepest_shadow: float = 0.6  # the share of the light that is left; less hides dark clothes
    shadow_tint: float = 0.05  # how far a shadow's colour strays, as a share of its brightness
    rim_share: float = 0.5  # a pixel with less of its neighbour's change is a blurred rim
    min_outline: float = 0.3  # pixels of new edge in a box, for each pixel of its longer side
    new_edge: float = 8.0  # levels of contrast beyond the background's
    edge_ratio: float = 1.5  # after multiplying that by this
    hidden_contrast: float = 2.0  # levels, that a dark background may hide


class GhostParameters(NamedTuple):
    """A still region whose outline is weaker in the picture than in the background."""

    still_share: float = 0.85  # of its pixels
    seconds: tuple[float, ...] = 0.15, 0.4, 3.0  # the longer it has kept still,
    outline_shares: tuple[float, ...] = 0.0, 0.5, 0.9  # the more of that outline it may show
    soft_edge: float = 0.5  # or of this share of its own contrast, as a pool of light does


class StabiliserParameters(NamedTuple):
    start_share: float = 0.05  # of the tiles, newly changed in one frame: has the camera moved?
    min_support: float = 0.4  # the share of the corners that must agree
    min_pixels: float = 0.15  # a smaller shift is none
    shake_seconds: float = 1.0  # how long after one movement the next is expected
    rest_seconds: float = 0.5  # in a new place, before the background is moved there


class ResetParameters(NamedTuple):
    """When the background begins anew. Shares are of the tiles, outside known people."""

    broad_share: float = 0.4  # with a broad change
    tile_share: float = 0.1  # of its pixels, for a tile to hold one
    sudden_share: float = 0.25  # newly changed in one frame, however thinly
    band_share: float = 0.08  # one row of tiles, as in a corrupt frame
    band_width: float = 0.85  # the share of a row of pixels that such a band changes
    settle_seconds: float = 2.0  # for exposure and white balance, after a reset
    settling_share: float = 0.15  # replaces `broad_share` meanwhile
    blind_seconds: float = 0.6  # nobody new is found: the new background may be garbage
    max_misfit: float = 0.2  # the share of the picture that a restored background may get wrong
    misfit_levels: float = 15.0  # by this much
    even_log_ratio: float = 0.15  # a pixel this near the change of light around it hides nobody
    max_log_ratio: float = 1.0  # of that change; beyond it, the old background says little


class BackgroundParameters(NamedTuple):
    memory_seconds: float = 8.0  # of each pixel's mean and variance
    max_step_seconds: float = 1.0  # a pause in the stream teaches no more than this
    learn_seconds: float = 0.2  # between updates of what has not changed
    warm_up_updates: int = 10  # that are made on every frame
    review_seconds: float = 0.3  # between searches for ghosts and for what has stayed too long
    recovery: float = 4.0  # seconds of `still_seconds` that one unchanged second gives back
    absorb_seconds: float = 4.0  # for a change that keeps still and is nobody
    light_seconds: float = 0.4  # for one that has no outline
    margins: tuple[float, float] = 0.25, 0.08  # around people, in widths and heights: not learned
    gain_samples: int = 600  # pixels from which the gain is found
    pixels: PixelParameters = PixelParameters()
    ghosts: GhostParameters = GhostParameters()
    stabiliser: StabiliserParameters = StabiliserParameters()
    reset: ResetParameters = ResetParameters()


class DisplacementParameters(NamedTuple):
    walked_heights: float = 0.08  # to begin a track; more keeps out more flicker, and is later
    lost_seconds: float = 2.0  # how long a box that has gone may be continued
    min_iou: float = 0.1  # with the box that continues it
    max_log_ratio: float = 0.3  # and between their heights
    jitter_pixels: float = 2.0  # that count for nothing
    growth_heights: float = 0.25  # for growing by a factor of e, as someone does who comes head on
    smooth_seconds: float = 0.15  # over which a box's size is smoothed


class SizeParameters(NamedTuple):
    height_metres: float = 1.75
    width_metres: float = 0.62  # of the box, which has room for arms and stride
    depth_metres: float = 0.25
    nearer: float = 0.6  # from above, a body is this much larger for being nearer than the floor
    max_lean: float = 0.6  # of the head beside the feet, in heights
    clean_aspects: tuple[float, float] = 0.2, 0.6  # widths in heights of a blob that is one person
    clean_fill: float = 0.4  # the least share of its box that it fills
    clean_pixels: int = 14  # and its least height
    cells: int = 12  # across and down the picture, in which samples are kept
    cell_samples: int = 15  # in each
    min_cells: int = 3  # before there is a fit
    usual_slope: float = 0.5  # a person's height over the camera's
    height_spread: float = 0.1  # between people, as a share


class SilhouetteParameters(NamedTuple):
    """Gains and costs are shares of what a whole silhouette explains."""

    size_spread: float = 0.07  # of people about the size table, as a share
    size_cost: float = 0.02  # for straying by one spread
    min_height: float = 8.0  # pixels
    trial_gain: float = 0.12  # to try a person, for whom others may make room
    kept_gain: float = 0.2  # to keep them; more misses the half hidden, less splits one in two
    kept_beside_larger: float = 0.1  # of a neighbour's silhouette: less may be their head or bag
    max_people: int = 200  # in one frame
    top_reach: float = 0.1  # how far the box's top may move to where the foreground ends
    bottom_reach: float = 0.22  # and its bottom; both in heights
    row_fill: float = 0.15  # the share of a row that an ankle fills
    end_cost: float = 0.15  # for moving an end, in rows


class UnsizedParameters(NamedTuple):
    """Widths are in heights."""

    min_share: float = 0.001  # of the picture, that a person fills
    max_share: float = 0.35  # and that their box does
    body_column: float = 0.25  # of the fullest column; a shadow on the floor fills less
    reach: tuple[float, float] = 0.3, 0.15  # how far beside and above a body its pieces lie
    piece_share: float = 0.35  # of the area of the body beside it
    scores: tuple[float, float] = 0.55, 0.65  # of an empty and of a full box
    narrowest: float = 0.15  # narrower is the gap of a door
    widest: float = 2.0  # wider is a shadow or text; from above, people lie any way round
    widest_cut: float = 1.2  # at the picture's edge
    min_width: float = 0.35  # of the box, with room for arms and stride


class VehicleParameters(NamedTuple):
    min_people: float = 2.5  # a blob's area, in people's boxes
    rigid_share: float = 0.25  # of its change since the last frame, that one shift may leave
    min_change: float = 3.0  # levels; with less, it is standing still
    inside_share: float = 0.6  # of a blob's box, for it to be part of a vehicle


class ForegroundParameters(NamedTuple):
    small_picture_pixels: int = 120_000  # a larger one is at least halved, which also calms noise
    min_blob_pixels: int = 6
    min_blob_share: float = 0.02  # of a person's box
    min_thickness: int = 4  # pixels; thinner is a stroke of text, or an edge that shook
    text_height: float = 0.12  # of the picture, at most
    doubtful_chance: float = 0.35  # that a shadow-like pixel is foreground, as dark clothes are
    unmoved_weight: float = 0.4  # on a score until the box has walked: too little to begin a track
    background: BackgroundParameters = BackgroundParameters()
    displacement: DisplacementParameters = DisplacementParameters()
    sizes: SizeParameters = SizeParameters()
    silhouettes: SilhouetteParameters = SilhouetteParameters()
    unsized: UnsizedParameters = UnsizedParameters()
    vehicles: VehicleParameters = VehicleParameters()


class RegistrationParameters(NamedTuple):
    noise_levels: float = 3.0  # less contrast than this is no detail
    max_corners: int = 48  # more is steadier, and slower
    min_inliers: int = 6  # corners that must agree on a motion
    inlier_pixels: float = 0.5  # how closely


class KnockParameters(NamedTuple):
    min_share: float = 0.0025  # of the picture's longer side: a smaller shift is no knock
    min_pixels: float = 2.0  # nor is one smaller than this
    rest_checks: int = 5  # in which the view must have come to rest
    min_support: float = 0.25  # the share of the corners that must agree
    firm_support: float = 0.5  # with less, the corners are renewed
    renew_seconds: float = 30.0  # and otherwise this often; more notices a slower creep
    lost_seconds: float = 10.0  # with no corner found, the camera was turned right away


class TamperParameters(NamedTuple):
    check_seconds: float = 0.6  # between checks
    check_pixels: int = 320 * 180  # of the copy that is checked
    blank_detail: float = 0.03  # a picture with detail in a smaller share of its tiles is covered
    covered_detail: float = 0.2  # so is one with less than this share of its usual detail
    covered_seconds: float = 2.0  # for this long
    noisy_share: float = 0.5  # of the tiles, that noise changes between checks on a noisy stream
    frozen_seconds: float = 3.0  # without change, on such a stream
    quiet_frozen_seconds: float = 60.0  # on others: compression can hold a still room exactly
    knock: KnockParameters = KnockParameters()


class DetectParameters(NamedTuple):
    neural: NeuralParameters = NeuralParameters()
    foreground: ForegroundParameters = ForegroundParameters()
    tamper: TamperParameters = TamperParameters()
    registration: RegistrationParameters = RegistrationParameters()


DEFAULTS = DetectParameters()
