"""The tuned numbers of the identify stage. Log odds are natural; a share is from 0 to 1.

They are named tuples, as compiled loops take some of them.
"""

from typing import NamedTuple

from camweave.estimation.embedding_space import PRIORS, AppearancePriors


class WindowParameters(NamedTuple):
    """When passages are reviewed and closed, and how much is held."""

    # A review costs in proportion to the open passages, so their number sets the interval.
    review_seconds: float = 0.4  # between reviews, with none open
    review_seconds_per_passage: float = 0.05  # more saves CPU, and revises later
    longest_review_seconds: float = 100.0
    most_reports: int = 1500  # of passages, between reviews
    closing_share: float = 0.2  # of `revision_seconds`: how early a passage may close in a batch
    silent_seconds: float = 60.0  # after which a passage that is not reported has ended
    confidence_step: float = 0.2  # a smaller change is not worth a verdict
    least_probability: float = 0.05  # of an alternative, and of a final verdict
    least_model_count: float = 0.5  # of embeddings, for a person's model to be taken
    model_tolerance: float = 0.1  # share of its embeddings that a model may lack, against the last
    most_open: int = 3000  # passages
    most_absent: int = 2000  # remembered people
    closed_kept: int = 10_000  # ids of closed passages, whose late reports are ignored


class SamplerParameters(NamedTuple):
    """The Metropolis-Hastings sampler, and the consensus of its samples."""

    # Sweeps times open passages: a quiet site is sampled thoroughly, a busy one in bounded time.
    quick_effort: int = 1200
    thorough_effort: int = 16_000  # before verdicts become final
    fewest_sweeps: int = 5
    most_sweeps: int = 64
    steps_per_passage: int = 28  # in a sweep
    burn_in_share: float = 0.25  # of the sweeps
    burn_in_temperature: float = 2.0  # at the first sweep; it falls to 1
    extra_person_cost: float = 40.0  # log odds, for each person beyond a known head count
    shortlist_ratio: float = 1e-3  # to the best travel odds, below which a chain is skipped
    candidate_gate: float = 14.0  # log odds below the best, beyond which no predecessor is proposed
    travel_gate: float = -18.0  # log odds of travel that no appearance makes up for; saves time
    long_gone_seconds: float = 400.0  # after which only a likeness makes someone a candidate
    busy_rows: int = 2500  # beyond which the first verdict on a passage leaves such people out
    relisted: int = 100  # passages whose candidates a review chooses anew, at least
    voters: int = 5  # how many of a passage's sampled predecessors vote on its person
    hysteresis: float = 0.1  # added to the standing answer's vote, so that a toss-up stays put
    model_error: float = 0.04  # the share of answers that are wrong though all samples agree
    newcomer_discount: float = 0.7  # on a newcomer's vote; more splits people in a crowd


class GapParameters(NamedTuple):
    """The heavy-tailed densities of gaps that no link explains."""

    stray_seconds: float = 30.0  # median, of a walk by no known route
    resume_seconds: float = 2.0  # median, until a broken track resumes
    resume_metres: float = 0.4  # how far from the break it does so at once
    resume_speed: float = 0.7  # metres a second by which that grows
    resume_most_metres: float = 3.0
    zone_square_metres: float = 20.0  # over which a newcomer may appear
    longest_handover_seconds: float = 60.0  # beyond which its density is negligible; saves time
    # On the odds of an overlap where a passage has no embedding, so that nothing could refute it,
    # unless a link states it.
    featureless_overlap: float = 0.1
    running_seconds: float = 4.0  # for which someone in view is supposed to stay there yet
    alongside_seconds: tuple[float, float] = (2.0, 20.0)  # medians, from one entry to the next


class TravelParameters(NamedTuple):
    """Zones and the travel model's priors. A strength is how many observations a prior equals."""

    zone_radius: float = 0.3  # share of the picture's diagonal
    most_zones: int = 5  # of a camera
    diagonal_metres: float = 15.0  # assumed of a picture without calibration
    linked_share: float = 0.7  # of exits: take a given link
    stray_share: float = 0.3  # of exits: are next seen by no known route
    resumed_share: float = 0.15  # of exits: are only a broken track
    handover_share: float = 0.4  # of exits: are into a view that meets or overlaps this one
    alongside_share: float = 0.15  # of entries: are soon followed by one into such a view
    least_overlap_share: float = 0.01  # of each, so that a first overlap can always be found
    handover_strength: float = 6.0  # exits, of those two shares for a pair of zones
    agreement_power: float = 2.0  # more makes an overlap that is not sure fade sooner
    handover_spread: float = 3.0  # seconds; the prior mean is 0
    handover_time_strength: float = 4.0  # walks, of those
    longest_handover: float = 3.0  # seconds, of a mean gap: a longer one is a walk
    handover_spreads: tuple[float, float] = (0.3, 8.0)  # seconds, the least and the most
    missed_share: float = 0.1  # of arrivals at a camera: go unseen
    most_returning_share: float = 0.98  # of exits
    exit_strength: float = 3.0  # exits, of the stray and resumed shares
    linked_strength: float = 12.0  # exits, of the linked share
    missed_strength: float = 250.0  # arrivals
    given_time_strength: float = 6.0  # walks, of a travel time in the site file
    reverse_weight: float = 0.5  # of a walk, as evidence of the time in the other direction
    usual_spread: float = 0.25  # of a travel time, relative to it, where none is given
    least_spread: float = 0.03
    least_seconds: float = 0.3  # of a given travel time, and of its usual spread
    stay_seconds: float = 3.0  # prior mean and standard deviation of the time in view
    birth_seconds: float = 60.0  # in which a site is expected to get one newcomer
    birth_window_seconds: float = 90.0  # to each side of an entry, for the local birth rate
    birth_strength: float = 2.0  # newcomers, of the usual birth rate within that window
    lull_seconds: float = 120.0  # a longer gap, such as a night, does not lower the birth rate
    least_walks: float = 1.5  # to keep a link that nobody gave
    listed_share: float = 0.08  # of the quieter camera's walks, to write a learned link out
    listed_variance: float = 1.5  # of its log seconds, at most: a wider one is no way, only returns


class DiscoveryParameters(NamedTuple):
    """The searches for links. Each gate is a log likelihood ratio; more finds fewer links."""

    peak_bins: tuple[int, ...] = (3, 5, 8)  # the widths tried; a bin is 10% of its time wide
    walk_gate: float = 5.0
    least_walks: float = 2.5  # in a peak
    walks_per_bin: float = 0.5  # assumed, to flatten the histogram of chance
    coincidence_gate: float = 9.0  # high, as people walk in groups
    coincidence_share: float = 0.3  # of a zone's exits: links explain fewer, and a peak more
    coincidence_passages: int = 600  # the newest, whose times are correlated
    appearance_gate: float = 2.0  # low, as a false link soon loses its walks
    appearance_pairs: int = 100  # of zones, beyond which that gate rises: more may be lucky
    appearance_weight: float = 0.5  # on the log odds of a pair, which are rough
    appearance_link_share: float = 0.25  # of a zone's entries, supposed to come by the link
    appearance_spread: float = 0.14  # of log seconds
    appearance_strength: float = 0.3  # pairs, of the prior that a time is no likelier than chance
    appearance_least_ends: int = 6  # for a zone to be searched
    appearance_passages: int = 1500  # the newest, whose embeddings are compared


class ScoringParameters(NamedTuple):
    """Scoring with the learned models. A short feature, such as one number, keeps its length."""

    priors: AppearancePriors = PRIORS
    spread_strength: float = 4.0  # embeddings, of a person varying as much as everyone does
    most_passages: float = 12.0  # that a person's mean is trusted as, since appearance drifts
    outlier_share: float = 0.1  # of embeddings with many samples
    glimpse_outlier_share: float = 0.15  # of those with one
    short_outlier_share: float = 0.01
    outlier_loading: float = 0.5  # an outlier's, relative to an inlier's
    most_loading: float = 0.93
    short_most_loading: float = 0.995
    pair_discount: float = 0.6  # on the correlation, for the rough log odds of a pair
    least_pair_log_odds: float = -5.0


class MergeParameters(NamedTuple):
    """Finding that two remembered people are one."""

    gate: float = 4.0  # log odds that they are one rather than two
    appearance_gate: float = 3.0  # log odds by appearance alone, for two to be looked at
    rivals: int = 2  # whom a person is compared with in full
    kept_passages: int = 64  # of a person; someone with more can only take others in


class FittingParameters(NamedTuple):
    """When the zones and the travel model are refitted, and from how much."""

    kept_trips: int = 12_000  # final passages
    growth: float = 0.12  # share by which the reports grow between fits; more saves CPU
    most_between: int = 5000  # reports
    few_passages: int = 8  # below which appearance suggests no links
    enough_passages: int = 2000  # to replace models that were learned from any number
    enough_embeddings: float = 1000.0  # the same for the site's appearance model
    inherited_share: float = 0.9  # of those behind an earlier run's, to replace that
    warm_up_passages: int = 1500  # of a table, played beforehand to learn from


class OfflineParameters(NamedTuple):
    """The papers' methods."""

    most_passages: int = 1000
    most_probabilities: int = 30_000_000  # held at once
    stray_odds: float = 0.01  # of a step that no path explains, against a first passage
    seed_candidates: int = 8  # tried for each person
    most_iterations: int = 30  # of K-means, and of EM
    tolerance: float = 0.1  # on any probability, for EM to stop; learning takes them in tenths
    mcmc_runs: int = 10
    mcmc_steps: int = 10_000
    times_kept: int = 5  # last-seen times of each person, in `spatio-temporal`


class IdentifyParameters(NamedTuple):
    window: WindowParameters = WindowParameters()
    sampler: SamplerParameters = SamplerParameters()
    gaps: GapParameters = GapParameters()
    travel: TravelParameters = TravelParameters()
    discovery: DiscoveryParameters = DiscoveryParameters()
    appearance: ScoringParameters = ScoringParameters()
    merging: MergeParameters = MergeParameters()
    fitting: FittingParameters = FittingParameters()
    offline: OfflineParameters = OfflineParameters()


DEFAULTS = IdentifyParameters()
