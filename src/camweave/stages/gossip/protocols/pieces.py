"""Carries a parcel of the site's statistics in pieces, as a message is lost with any one frame."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats
from camweave.stages.gossip.messages import PIECE, Epoch, Parcel, Pieces, Share
from camweave.stages.gossip.moments import Component

SITE = Component(0)
"""The one key of the site's statistics."""


def _count(length: int) -> int:
    return -(-length // PIECE)


@dataclass(slots=True)
class _Sending:
    number: int
    queue: deque[int]
    reached: int = 0  # the pieces before this one have been sent at least once


@dataclass(slots=True)
class _Arriving:
    name: tuple[Epoch, int, int]  # with the parcel's number and length
    values: Floats
    missing: Bools


class Splitter:
    """Sends each piece once, and again when it is asked for. Long messages cost less to handle,
    so pieces go singly only for some cycles after a loss."""

    def __init__(self, wary_cycles: int) -> None:
        self._wary_cycles, self._wary = wary_cycles, 0
        self._sending: dict[str, _Sending] = {}  # by recipient

    def tick(self) -> None:
        self._wary = max(self._wary - 1, 0)

    def want(self, peer: str, lacking: Sequence[int]) -> None:
        if sending := self._sending.get(peer):
            sending.queue = deque(sorted(set(lacking)))
            if sending.queue[0] < sending.reached:
                self._wary = self._wary_cycles

    def runs(
        self, peer: str, parcel: Parcel, room: Callable[[], float]
    ) -> Iterator[tuple[int, Floats]]:
        """While there is room: the first piece and the values of each message that is due."""
        if not parcel.shares:
            return
        values, sending = parcel.shares[0].moments, self._sending.get(peer)
        if sending is None or sending.number != parcel.number:
            everything = deque(range(_count(len(values))))
            sending = self._sending[peer] = _Sending(parcel.number, everything)
        queue = sending.queue
        while queue and room() > 0:
            first = queue.popleft()
            end, most = first + 1, 1 if self._wary else room() / (PIECE * values.itemsize)
            while queue and queue[0] == end and end - first < most:
                end = queue.popleft() + 1
            sending.reached = max(sending.reached, end)
            yield first, values[first * PIECE : end * PIECE]


class Gatherer:
    """Puts together the one parcel that each sender has on its way."""

    def __init__(self) -> None:
        self._arriving: dict[str, _Arriving] = {}

    def take(self, sender: str, body: Pieces) -> Parcel:
        """The whole parcel if these pieces complete it, and otherwise just its receipt."""
        parcel, values = body.parcel, body.values
        if len(values) < body.length:
            name, arriving = (parcel.epoch, parcel.number, body.length), self._arriving.get(sender)
            if arriving is None or arriving.name != name:
                self._arriving = {s: a for s, a in self._arriving.items() if a.name[0] == name[0]}
                empty = np.empty(body.length, np.float32), np.ones(_count(body.length), bool)
                arriving = self._arriving[sender] = _Arriving(name, *empty)
            arriving.values[body.first * PIECE :][: len(values)] = values
            arriving.missing[body.first :][: _count(len(values))] = False
            if arriving.missing.any():
                return parcel._replace(number=0)
            values = arriving.values
        self._arriving.pop(sender, None)
        return parcel._replace(shares=[Share(SITE, values)] if len(values) else ())

    def lacking(self, sender: str, epoch: Epoch) -> tuple[int, list[int]]:
        """The number of the parcel that has come in part, and its missing pieces."""
        arriving = self._arriving.get(sender)
        if arriving is None or arriving.name[0] != epoch:
            return 0, []
        return arriving.name[1], np.flatnonzero(arriving.missing).tolist()
