"""The tuned numbers of the gossip stage. A cycle lasts `gossip.cycle_seconds`."""

from typing import NamedTuple

from camweave.estimation.embedding_space import PRIORS, AppearancePriors


class MemoryParameters(NamedTuple):
    """The bounds of a node's stores."""

    margin_seconds: float = 120.0  # beyond the time for which association can use a model
    most_components: int = 10_000
    most_passages: int = 20_000


class EmParameters(NamedTuple):
    """The site's appearance model. A strength is how many observations a prior equals."""

    priors: AppearancePriors = PRIORS
    held: int = 300  # a camera's newest embeddings, which each E-step goes over
    half_life_seconds: float = 7200.0  # of the statistics; less follows the light sooner
    least_count: float = 0.5  # of embeddings, for a model
    paired: int = 150  # the newest, whose pairs tell how far strangers are apart
    unsure_pair_weight: float = 0.1  # of two ids that were not seen at once, and so may be one
    most_pairs: float = 3.0  # that one embedding counts for
    spread_strength: float = 1.0  # pairs
    dimensions_strength: float = 4.0  # pairs
    dimensions_share: float = 0.55  # of those measured that count, as people have look-alikes
    trusted_dimensions: float = 12.0  # that count in full
    # Look-alikes who are taken for one person leave the pairs of strangers, which raises the
    # estimate, and so breeds more such merges.
    most_dimensions: float = 34.0
    # The strength in repeats, and bounds. Wrong merges lower the estimate and wrong splits raise
    # it, and either would breed more of the same.
    correlation_prior: tuple[float, float, float] = (4.0, 0.62, 0.7)
    short_correlation_prior: tuple[float, float, float] = (0.3, 0.05, 2.0)
    bias_strength: float = 1.0  # cameras, of the variance of their biases
    bias_people: float = 2.0  # more makes a camera see more people before its bias counts
    bias_step: float = 0.5  # of the way to a new estimate
    directions: int = 12  # along which one person varies, that are damped
    shrinkage: float = 1.0  # towards equal variances; more damps those directions less
    scatter_strength: float = 6.0  # repeats, of equal variances
    components: int = 8  # of the population's mixture
    concentration: float = 40.0  # of a component; more makes membership surer
    component_strength: float = 6.0  # people, of a component being no different from everyone
    component_share: float = 0.7  # of its component's mean that is taken off a vector
    component_jitter: float = 0.03


class PeerParameters(NamedTuple):
    """Newscast peer sampling, and the pace of a peer's messages."""

    view_size: int = 20  # cameras
    view_cycles: int = 20  # without news of a camera, after which it leaves the view
    # Shares of the contacts that are drawn from all cameras; more heals a partition sooner.
    probe_share: float = 0.1
    partial_probe_share: float = 0.3  # while the view has gaps
    least_room_bytes: int = 1000  # asked for in an answer: a message that fits one Ethernet frame
    alone_cycles: int = 8  # without news of association, besides log2 of the cameras


class AveragingParameters(NamedTuple):
    """When an epoch of averaging ends."""

    tolerance: float = 1e-5  # relative, between two peers' counts
    leeway: float = 1.0  # times the tolerance, that will do once another peer has ended the epoch
    agreed_cycles: int = 10  # in which every parcel agreed; more is surer, and slower
    stalled_cycles: int = 30  # without any parcel, after which the epoch is given up


class NewscastParameters(NamedTuple):
    """The averaging of the site's statistics. The next iteration mends what one leaves rough."""

    averaging: AveragingParameters = AveragingParameters(0.02, leeway=5.0, agreed_cycles=2)
    small_site: int = 8  # cameras; each doubling beyond it asks for one more agreed cycle
    idle_cycles: int = 60  # without news, after which a camera asks for an iteration anyway
    wary_cycles: int = 200  # after a loss, in which each piece goes in a message of its own
    bias_repeats: int = 3  # cycles in which a new bias is sent


class FallbackParameters(NamedTuple):
    """Labelling by appearance alone, while association is down."""

    revised: int = 100  # how many of the newest embeddings each E-step goes over
    negligible: float = 0.01  # a responsibility


class RoundParameters(NamedTuple):
    """Learning in one process. A round comes once in as many seconds as there are cameras."""

    large_site: int = 20  # cameras, beyond which the interval grows with their square, as work does
    longest_seconds: float = 500.0
    first_seconds: float = 10.0  # the interval doubles from this, so that a first model comes soon
    growth: float = 0.25  # news, as a share of the embeddings so far, that is worth iterating for
    iterations: int = 2  # of EM, each time
    most_cycles: int = 500  # in one round; whatever has not arrived by then comes with the next


class GossipParameters(NamedTuple):
    memory: MemoryParameters = MemoryParameters()
    em: EmParameters = EmParameters()
    peer: PeerParameters = PeerParameters()
    averaging: AveragingParameters = AveragingParameters()
    newscast: NewscastParameters = NewscastParameters()
    fallback: FallbackParameters = FallbackParameters()
    rounds: RoundParameters = RoundParameters()


DEFAULTS = GossipParameters()
