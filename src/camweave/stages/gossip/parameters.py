"""The tuned numbers of the gossip stage. A cycle lasts `gossip.cycle_seconds`."""

from typing import NamedTuple


class MemoryParameters(NamedTuple):
    """The bounds of a node's stores."""

    margin_seconds: float = 120.0  # beyond the time for which association can use a model
    most_components: int = 10_000
    most_passages: int = 20_000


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
    """When an epoch of `averaging` ends."""

    tolerance: float = 1e-5  # relative, between two peers' counts
    agreed_cycles: int = 10  # in which every parcel agreed; more is surer, and slower
    stalled_cycles: int = 30  # without any parcel, after which the epoch is given up


class FallbackParameters(NamedTuple):
    """Labelling by appearance alone, while association is down."""

    revised: int = 100  # how many of the newest embeddings each E-step goes over
    negligible: float = 0.01  # a responsibility, or a change in one
    dimensions: int = 32  # independent ones that a feature is worth; more makes labels surer
    within_share: float = 0.3  # prior: one person's variance, as a share of everyone's
    within_strength: float = 8.0  # embeddings that this prior equals


class RoundParameters(NamedTuple):
    """Learning in one process. A round comes once in as many seconds as there are cameras."""

    large_site: int = 20  # cameras, beyond which the interval grows with their square, as work does
    longest_seconds: float = 500.0
    most_cycles: int = 500  # in one round; whatever has not arrived by then comes with the next


class MixtureParameters(NamedTuple):
    """Newscast K-means and EM."""

    tolerance: float = 1e-3  # on any parameter's move, in the data's standard deviations
    most_iterations: int = 100
    singular_share: float = 1e-4  # of the data's variance, below which a covariance is not taken
    seed_candidates: int = 8  # tried for each mean
    most_full_dimensions: int = 32  # longer features get diagonal covariances
    points_per_dimension: int = 4  # of each person, that a full covariance needs


class GossipParameters(NamedTuple):
    memory: MemoryParameters = MemoryParameters()
    peer: PeerParameters = PeerParameters()
    averaging: AveragingParameters = AveragingParameters()
    fallback: FallbackParameters = FallbackParameters()
    rounds: RoundParameters = RoundParameters()
    mixture: MixtureParameters = MixtureParameters()


DEFAULTS = GossipParameters()
