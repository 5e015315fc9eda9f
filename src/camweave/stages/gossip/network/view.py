"""Newscast peer sampling: whom to contact."""

from collections.abc import Mapping, Sequence

import numpy as np

from camweave.core.errors import InputError
from camweave.stages.gossip.parameters import PeerParameters


class PartialView:
    """The few cameras that were most recently known to be up.

    Now and then a contact is drawn from all that are allowed instead, which is how a peer starts,
    and how the two sides of a partition find each other again.
    """

    def __init__(
        self, allowed: Sequence[str], cycle_seconds: float, parameters: PeerParameters
    ) -> None:
        self._parameters = parameters
        self.allowed, self._is_allowed = allowed, frozenset(allowed)
        self._oldest = parameters.view_cycles * cycle_seconds
        self._heard: dict[str, float] = {}  # on this peer's clock

    def __len__(self) -> int:
        return len(self._heard)

    def ages(self, now: float) -> dict[str, float]:
        return {camera: now - time for camera, time in self._heard.items()}

    def merge(self, sender: str, ages: Mapping[str, float], now: float) -> None:
        """Keep the freshest of this view, the sender's view and the sender."""
        heard = self._heard
        for camera, age in (*ages.items(), (sender, 0.0)):
            if camera in self._is_allowed and now - age > heard.get(camera, now - self._oldest):
                heard[camera] = now - age
        if len(heard) > (size := self._parameters.view_size):
            self._heard = {c: heard[c] for c in sorted(heard, key=heard.__getitem__)[-size:]}

    def choose(self, now: float, rng: np.random.Generator) -> str | None:
        self._heard = {c: time for c, time in self._heard.items() if now - time < self._oldest}
        # A view with gaps may be that of a few peers who know only each other.
        p = self._parameters
        full = len(self._heard) == min(p.view_size, len(self.allowed))
        share = p.probe_share if full else p.partial_probe_share
        probing = not self._heard or rng.random() < share
        cameras = self.allowed if probing else list(self._heard)
        return cameras[int(rng.random() * len(cameras))] if cameras else None


def allowed_contacts(
    address: str, cameras: Sequence[str], neighbours: Mapping[str, Sequence[str]]
) -> list[str]:
    """An address's neighbours, whichever side named them; without any, every other camera."""
    named = set(neighbours).union(*neighbours.values())
    if unknown := sorted(named.difference(cameras)):
        raise InputError(f"gossip.neighbours: there is no camera {unknown[0]!r}")
    near = {*neighbours.get(address, ()), *(c for c in neighbours if address in neighbours[c])}
    return [camera for camera in cameras if camera != address and (camera in near or not near)]


def chords(cameras: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Neighbours 1, 2, 4, ... places along the sorted names: few each, and few hops between any."""
    ring = sorted(cameras)
    steps = [2**power for power in range((len(ring) - 1).bit_length())]
    return {c: tuple(ring[(n + step) % len(ring)] for step in steps) for n, c in enumerate(ring)}
