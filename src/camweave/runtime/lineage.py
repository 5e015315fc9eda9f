"""One set of ids for the live and the settled lane of a place."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import Ints, PlaceTracks, Sighting

# A live track follows the settled lane once the two have been paired for this long.
_PAIRED_SECONDS = 0.5
_FORGET_SECONDS = 120.0


@dataclass
class _Name:
    id: int
    seen: float
    claimed: bool = False  # live only: a settled track has this id
    paired: tuple[int, float] = (0, 0.0)  # live only: with which other id, and since when


class Lineage:
    """Renames the tracks of two independent fusions so that they agree.

    A new settled track takes the id of the live track that had its boxes, if no other has taken
    it. A live track that repair shows to be someone else then takes that someone's id.
    """

    def __init__(self, ids: Iterator[int]) -> None:
        self._ids = ids
        self._live: dict[int, _Name] = {}
        self._settled: dict[int, _Name] = {}
        self._unsettled: dict[str, deque[Sighting]] = defaultdict(deque)

    def live(self, tracks: PlaceTracks) -> PlaceTracks:
        for sighting in tracks.sightings:
            self._unsettled[sighting.tracks.camera].append(sighting)
        for track in tracks.ids.tolist():
            if track not in self._live:
                self._live[track] = _Name(next(self._ids), tracks.time)
            self._live[track].seen = tracks.time
        return _renamed(tracks, self._live)

    def settled(self, tracks: PlaceTracks) -> PlaceTracks:
        partners = self._partners(tracks)
        for track in tracks.ids.tolist():
            if track not in self._settled:
                self._settled[track] = _Name(self._inherit(partners.get(track)), tracks.time)
            self._settled[track].seen = tracks.time
        self._follow(partners, tracks.time)
        for names in (self._live, self._settled):
            for track in [t for t, n in names.items() if n.seen < tracks.time - _FORGET_SECONDS]:
                del names[track]
        return _renamed(tracks, self._settled)

    def _partners(self, tracks: PlaceTracks) -> dict[int, _Name]:
        """For each settled track, the live track that had most of its boxes."""
        votes: Counter[tuple[int, int]] = Counter()
        for sighting in tracks.sightings:
            waiting, boxes = self._unsettled[sighting.tracks.camera], sighting.tracks
            took: dict[int, int] = {}
            while waiting and waiting[0].tracks.time <= boxes.time:
                live = waiting.popleft()
                took = dict(zip(live.tracks.sources.tolist(), live.owners.tolist(), strict=True))
            rows = boxes.ids.tolist(), boxes.sources.tolist(), sighting.owners.tolist()
            for box, source, owner in zip(*rows, strict=True):
                partner = took.get(source, 0) if source >= 0 else 0
                if owner and not partner and owner not in self._settled:
                    partner = _first_owner(waiting, box)  # hindsight found it before live did
                if owner and partner in self._live:
                    votes[owner, partner] += 1
        partners: dict[int, int] = {}
        for (owner, partner), _ in votes.most_common():
            if owner not in partners and partner not in partners.values():
                partners[owner] = partner
        return {owner: self._live[partner] for owner, partner in partners.items()}

    def _inherit(self, partner: _Name | None) -> int:
        if partner is None or partner.claimed:
            return next(self._ids)
        partner.claimed = True
        return partner.id

    def _follow(self, partners: dict[int, _Name], time: float) -> None:
        moves: dict[int, _Name] = {}
        for track, live in partners.items():
            name = self._settled.get(track)
            if name is None:
                continue
            if live.paired[0] != name.id:
                live.paired = name.id, time
            if live.id != name.id and time - live.paired[1] >= _PAIRED_SECONDS:
                moves[name.id] = live
        for live in self._live.values():
            if live.id in moves and not any(live is moving for moving in moves.values()):
                live.id, live.claimed = next(self._ids), False
        for new, live in moves.items():
            live.id, live.claimed = new, True


def _first_owner(sightings: deque[Sighting], box_track: int) -> int:
    for sighting in sightings:
        for owner in sighting.owners[sighting.tracks.ids == box_track].tolist():
            if owner:
                return int(owner)
    return 0


def _renamed(tracks: PlaceTracks, names: dict[int, _Name]) -> PlaceTracks:
    def rename(ids: Ints) -> Ints:
        return np.array([names[i].id if i in names else 0 for i in ids.tolist()], np.int64)

    sightings = tuple(Sighting(s.tracks, rename(s.owners)) for s in tracks.sightings)
    return replace(tracks, ids=rename(tracks.ids), sightings=sightings)
