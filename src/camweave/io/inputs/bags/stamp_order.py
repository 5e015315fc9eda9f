"""Putting messages from several sources in the order of their stamps, in bounded memory."""

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")

_MOST_BYTES = 128 * 2**20
_MOST_ITEMS = 20_000


@dataclass(frozen=True)
class Arrival(Generic[T]):
    source: Hashable
    received: float
    stamp: float
    size: int  # bytes
    content: T


def in_stamp_order(
    arrivals: Iterable[Arrival[T]], sources: Collection[Hashable], seconds: float
) -> Iterator[Arrival[T]]:
    """Let an arrival overtake those of other sources that are stamped up to `seconds` later.

    Each source keeps its own order. Stamps further apart are on different clocks, as after a jump
    back, and keep the order of arrival. Of equal stamps, the earlier of `sources` comes first.
    """
    queues: dict[Hashable, deque[tuple[int, Arrival[T]]]] = {source: deque() for source in sources}
    held = size = 0
    for number, arrival in enumerate(arrivals):
        queues[arrival.source].append((number, arrival))
        held, size = held + 1, size + arrival.size
        while held and (
            all(queues.values())
            or abs(arrival.received - _oldest(queues.values()).received) > seconds
            or size > _MOST_BYTES
            or held > _MOST_ITEMS
        ):
            leaving = _take(queues.values(), seconds)
            held, size = held - 1, size - leaving.size
            yield leaving
    for _ in range(held):
        yield _take(queues.values(), seconds)


def _oldest(queues: Iterable[deque[tuple[int, Arrival[T]]]]) -> Arrival[T]:
    return min(queue[0] for queue in queues if queue)[1]


def _take(queues: Collection[deque[tuple[int, Arrival[T]]]], seconds: float) -> Arrival[T]:
    earliest = _oldest(queues).stamp - seconds
    in_reach = (queue for queue in queues if queue and queue[0][1].stamp >= earliest)
    return min(in_reach, key=lambda queue: queue[0][1].stamp).popleft()[1]
