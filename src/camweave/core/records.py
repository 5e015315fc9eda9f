"""The records that stages exchange.

Times are seconds from the data's own stamps. Boxes are left, top, width, height in whole-picture
pixels. Floor positions are metres in the `map` frame. Ids are positive; 0 means none. Nobody
writes to an array once it is in a record.

Every frame is answered twice: at once by the filtered estimate, and after a bounded delay by the
smoothed one, which may also relink tracks. The messages call these `live` and `settled`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.floating[Any]]"
Ints: TypeAlias = "NDArray[np.integer[Any]]"
Bools: TypeAlias = "NDArray[np.bool_]"
Image: TypeAlias = "NDArray[Any]"
"""(height, width, 3) BGR bytes, or (height, width) for a mask."""
Size: TypeAlias = tuple[int, int]
"""Width and height in pixels."""

T = TypeVar("T")


@dataclass(frozen=True)
class Estimates(Generic[T]):
    """What one step gave, oldest first."""

    filtered: list[T]
    smoothed: list[T]


class Network(NamedTuple):
    """A loaded ONNX model, so that a stage can run one without opening a file."""

    name: str
    input_shape: tuple[int | None, ...]  # None where any size will do
    run: Callable[[Floats], list[Floats]]
    metadata: Mapping[str, str] = MappingProxyType({})  # the model's own, such as class names


@dataclass(frozen=True, eq=False)
class Detections:
    """The boxes found in one frame."""

    boxes: Floats  # (n, 4)
    scores: Floats  # (n,) from 0 to 1
    features: "Floats | None" = None  # (n, d) appearance that came with the boxes
    colours: "Floats | None" = None  # (n, c) unit-length colour descriptors, given a picture
    mask: "Image | None" = None  # foreground, non-zero where set: the whole picture at any scale
    vacant: "Floats | None" = None  # (v, 4) known to hold nobody: things, and seats just left
    ownership: "Floats | None" = None  # (n, rows, columns) that a cell of a box shows its person

    @staticmethod
    def none() -> "Detections":
        return Detections(np.empty((0, 4)), np.empty(0))

    def __len__(self) -> int:
        return len(self.boxes)

    def take(self, rows: "Ints | Bools") -> "Detections":
        return Detections(
            self.boxes[rows],
            self.scores[rows],
            None if self.features is None else self.features[rows],
            None if self.colours is None else self.colours[rows],
            self.mask,
            self.vacant,
            None if self.ownership is None else self.ownership[rows],
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """One camera's input at one time: a picture, boxes from elsewhere, or both."""

    camera: str
    number: int  # from 1
    time: float
    size: Size
    image: "Image | None" = None
    detections: Detections | None = None


@dataclass(frozen=True, eq=False)
class CameraTracks:
    """The box tracks of one frame. There is one for every frame, empty or not."""

    camera: str
    frame: int
    time: float
    size: Size
    ids: Ints  # (n,)
    boxes: Floats  # (n, 4)
    scores: Floats  # (n,) the detection's score; 0 where the box is inferred
    sources: Ints  # (n,) the row of the input box that the track took; -1 where it took none
    features: Floats  # (n, d) appearance; d may be 0
    feature_weights: Floats  # (n,) how well the person was seen, to 1; 0 where there is no sample
    detections: Detections | None = None  # the input boxes that `sources` counts; may hold NaN

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Hint:
    """The central belief, returned to one camera: where its tracks should be."""

    camera: str
    time: float
    ids: Ints  # (n,) box tracks whose person another camera sees
    boxes: Floats  # (n, 4)
    velocities: Floats  # (n, 2) of the box, in pixels a second


@dataclass(frozen=True, eq=False)
class Sighting:
    """One camera's frame within a fused instant."""

    tracks: CameraTracks
    owners: Ints  # (n,) each box's place track; 0 for a ghost or a box outside the area


@dataclass(frozen=True, eq=False)
class PlaceTracks:
    """Everyone in one place at one instant. Without calibration the floor values are NaN."""

    place: str
    time: float
    ids: Ints  # (n,) also the ids of their passages
    positions: Floats  # (n, 2)
    velocities: Floats  # (n, 2) metres a second
    covariances: Floats  # (n, 2, 2) of the position
    sightings: tuple[Sighting, ...]


@dataclass(frozen=True, eq=False)
class Embedding:
    """How one camera saw one passage: one observation for the appearance models."""

    camera: str
    feature: Floats  # (d,) the mean over the passage
    samples: float  # how many well-seen, independent pictures the mean is worth


@dataclass(frozen=True)
class Crossing:
    """Where and when a passage begins or ends."""

    camera: str
    time: float
    pixel: tuple[float, float] | None = None  # of the feet


class PassageState(IntEnum):
    RUNNING = 0  # in view; `leave` is the latest measurement
    LEFT = 1  # out of view, though it may resume, or be changed by smoothing
    SETTLED = 2  # will not change again
    WITHDRAWN = 3  # smoothing found that it never was a passage of its own


@dataclass(frozen=True, eq=False)
class Passage:
    """One stay in a place. A later record with the same id replaces this one."""

    id: int
    place: str
    enter: Crossing
    leave: Crossing
    embeddings: tuple[Embedding, ...]
    state: PassageState


@dataclass(frozen=True)
class Verdict:
    """Who a passage is. A later verdict on the same passage replaces this one."""

    passage: int
    time: float
    person: int
    confidence: float  # from 0 to 1
    previous: int = 0  # the person that this verdict revises, if it does
    final: bool = False  # the last word, unless its person is merged into another
    alternatives: tuple[tuple[int, float], ...] = ()  # other people, with their probabilities

    @property
    def rivals(self) -> tuple[tuple[int, float], ...]:
        """The released name of `alternatives`."""
        return self.alternatives

    @property
    def revises(self) -> bool:
        """Whether the passage passes from one person to another."""
        return bool(self.previous) and self.person not in (0, self.previous)


class SiteModel(NamedTuple):
    """What all cameras together tell about appearance; see `estimation.embedding_space`.

    A variance is summed over the dimensions.
    """

    embeddings: float  # how many are behind it, less what is forgotten; 0 for the prior
    mean: Floats  # (d,)
    directions: Floats  # (k, d) orthonormal, along which one person varies most
    damping: Floats  # (k,) the share removed along each
    components: Floats  # (m, d) of the population's mixture, as far as they are taken off
    log_weights: Floats  # (m,)
    concentration: float  # of a component: the log odds that a unit of product with it is worth
    normalises: bool  # whether features are long enough to be scaled one by one
    common: float  # added to every product: the mean of a few people is not everyone's
    spread: float  # the variance between the embeddings of strangers, once whitened
    within: float  # the variance of one person's, before
    correlation: float  # between the vectors of one person, given endless samples
    dimensions: float  # that the vectors effectively have
    bias_variance: float  # of the bias of a camera that has seen nobody


class Bias(NamedTuple):
    """How one camera's embeddings differ from the site's."""

    offset: Floats  # (d,)
    doubt: float  # the share of `SiteModel.bias_variance` that is still in it


@dataclass(frozen=True, eq=False)
class PersonModels:
    """Sums over each person's finally judged embeddings, less bias, weighted by responsibility."""

    people: Ints  # (k,)
    counts: Floats  # (k,)
    sums: Floats  # (k, d)
    squares: Floats  # (k, d)


@dataclass(frozen=True, eq=False)
class Models:
    """News from learning. What is left out has not changed."""

    site: SiteModel | None = None
    biases: Mapping[str, Bias] = field(default_factory=dict)  # by camera
    people: PersonModels | None = None


@dataclass(frozen=True, eq=False)
class PlaceUpdate:
    """What one step of a place gave: its instants, and the passages that changed."""

    place: str
    filtered: list[PlaceTracks]
    smoothed: list[PlaceTracks]
    passages: list[Passage]

    def __bool__(self) -> bool:
        return bool(self.filtered or self.smoothed or self.passages)


@dataclass(frozen=True)
class Box:
    """A person in one camera's picture."""

    camera: str
    track: int
    left: float
    top: float
    width: float
    height: float
    image_size: Size


@dataclass(frozen=True, eq=False)
class Person:
    """Someone in view. Without calibration the floor values are NaN."""

    id: int
    confidence: float  # in the id, from 0 to 1
    time: float
    place: str
    passage: int
    position: Floats  # (2,)
    velocity: Floats  # (2,) metres a second
    covariance: Floats  # (2, 2) of the position
    boxes: tuple[Box, ...]  # one for each camera that sees them
