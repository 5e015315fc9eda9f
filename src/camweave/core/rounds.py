"""Grouping a stream into rounds that the cameras can work on at once."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def rounds(items: Iterable[T], camera: Callable[[T], str]) -> Iterator[list[T]]:
    """The longest runs of consecutive items in which no camera comes twice."""
    current: dict[str, T] = {}
    for item in items:
        if camera(item) in current:
            yield list(current.values())
            current = {}
        current[camera(item)] = item
    if current:
        yield list(current.values())
