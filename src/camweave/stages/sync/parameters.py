"""The tuned numbers of clock synchronisation. Lengths are metres."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrailParameters:
    """How a camera's walkers are sampled, and how much of them is kept."""

    tick_seconds: float = 0.25  # between samples, and between the lags that are tried
    stride_seconds: float = 1.0  # over which a velocity is measured; more is steadier but blunter
    gap_seconds: float = 1.1  # the longest between two boxes that a track is interpolated over
    speeds: tuple[float, float] = (0.3, 3.0)  # m/s: slower tells no time, faster is a bad box
    edge_noise: float = 0.03  # the deviation of a box's edge, as a share of its height
    half_height: float = 0.87  # of a person, where the middle of their box is
    border_pixels: float = 3.0  # nearer the picture's border, a box is cut
    kept_seconds: float = 60.0  # of walking; more is surer, but slower to see a clock change
    kept_samples: int = 3000  # bounds the cost in a crowd
    oldest_seconds: float = 900.0
    restart_seconds: float = 2.0  # a camera that pauses for longer may come back on another clock


@dataclass(frozen=True)
class LagParameters:
    """How two cameras' walkers are compared."""

    most_seconds: float = 10.0  # the largest lag that is looked for
    probes: int = 160  # the most samples that vote; bounds the cost
    probe_seconds: float = 0.5  # between the votes of one walker
    most_apart: float = 1.8  # two samples that may be one person's
    most_velocity_gap: float = 1.0  # m/s, the same for their velocities
    position_spread: float = 0.5  # between two cameras' places for one person, calibration included
    velocity_spread: float = 0.25  # m/s, the same for their velocity
    peak_seconds: float = 2.0  # further from the best lag, another is an alternative to it
    least_margin: float = 2.5  # deviations by which the best lag beats every alternative
    surprise_seconds: float = 0.25  # further from the lag in force, a lag needs two more margins:
    surprise_margin: float = 3.75
    surprise_margin_by_leg: float = 2.0  # with each straight stretch of a walk as one vote
    least_share: float = 0.2  # of the votes that could be cast, for the best lag
    shift_spread: float = 2.0  # of the calibrations' disagreement; less takes more of it for a lag
    warp_spread: float = 0.05  # of its change along the floor, in metres a metre
    unexplained_share: float = 0.2  # of the disagreement found, that may yet pass for a lag
    least_noise: float = 0.1  # of a position, whatever the box
    independent_seconds: float = 2.0  # after which a walker's error is a new one


@dataclass(frozen=True)
class SyncParameters:
    """When cameras are compared, and when a clock is corrected."""

    trail: TrailParameters = TrailParameters()
    lag: LagParameters = LagParameters()
    search_seconds: float = 2.0  # between comparisons, while some clock is unknown
    check_seconds: float = 4.0  # and afterwards
    pairs_a_check: int = 3  # while some clock is unknown; afterwards one
    least_seconds: float = 0.3  # a smaller error is left alone, as fusion copes with it
    significance: float = 3.0  # and so is one of fewer deviations than this
    refinement_share: float = 0.7  # of both, or of its deviation, to change a correction in force
    known_seconds: float = 0.2  # the deviation at which a clock counts as known
    ageing: float = 0.002  # seconds added to a lag's deviation each second, to prefer new ones
    snap_seconds: float = 0.13  # the most that an offset is moved to make frames coincide
    coincide_seconds: float = 0.005  # stamps so near count as one


DEFAULTS = SyncParameters()
