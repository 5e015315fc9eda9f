"""The one owner of a place's public track ids."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from camweave.stages.fuse.parameters import FloorIdParameters


@dataclass(eq=False)
class _Tenure:
    """One track's hold on an id."""

    id: int
    reported: float  # when last
    over: bool = False  # the track has been outside the area for too long to go on under it
    claimed: bool = False  # filtered only: a smoothed track has this id
    paired: tuple[int, float] = (0, 0.0)  # filtered only: with which smoothed id, and since when


class FloorIds:
    """Gives the filter's and the smoother's tracks, known by their own keys, one set of ids.

    A filtered track gets a new id when it is first reported. A smoothed track inherits that of the
    filtered track whose boxes it has, if no other has done so. A filtered track that smoothing
    shows to be someone else then takes that someone's id.
    """

    def __init__(self, ids: Iterator[int], parameters: FloorIdParameters) -> None:
        self._ids, self._parameters = ids, parameters
        # Oldest first, since the smoother may still be at a tenure that has ended.
        self._filtered: dict[Hashable, list[_Tenure]] = defaultdict(list)
        self._smoothed: dict[Hashable, list[_Tenure]] = defaultdict(list)

    def filtered(
        self, time: float, keys: Sequence[Hashable], outside: Iterable[Hashable] = ()
    ) -> list[int]:
        """The ids of the filtered tracks to report. `outside` are those not in the area."""
        self._leave(self._filtered, outside, time)
        return [self._hold(self._filtered[key], time) for key in keys]

    def smoothed(
        self,
        time: float,
        keys: Sequence[Hashable],
        outside: Iterable[Hashable],
        partners: Mapping[Hashable, Hashable],
    ) -> list[int]:
        """The same for smoothed tracks. `partners` gives the filtered track that had each one's
        boxes at `time`; a new track without one inherits from the filtered track of its own key."""
        self.forget(time)
        self._leave(self._smoothed, outside, time)
        ids, moves = [], {}
        for key in keys:
            partner = self._tenure_at(partners.get(key, key), time)
            ids.append(self._hold(self._smoothed[key], time, partner))
            if partner and key in partners and self._must_follow(partner, ids[-1], time):
                moves[ids[-1]] = partner
        if moves:
            self._move(moves)
        return ids

    def forget(self, time: float) -> None:
        """No instant before `time` will be asked about again."""
        oldest = time - self._parameters.forget_seconds
        for tracks in (self._filtered, self._smoothed):
            for key in [key for key, tenures in tracks.items() if tenures[0].reported < oldest]:
                del tracks[key][0]
                if not tracks[key]:
                    del tracks[key]

    def _leave(
        self, tracks: dict[Hashable, list[_Tenure]], outside: Iterable[Hashable], time: float
    ) -> None:
        for tenure in (tracks[key][-1] for key in outside if key in tracks):
            tenure.over |= tenure.reported < time - self._parameters.outside_seconds

    def _hold(self, tenures: list[_Tenure], time: float, partner: _Tenure | None = None) -> int:
        """The id of a track that is reported now."""
        oldest = time - self._parameters.forget_seconds
        if tenures and not tenures[-1].over and tenures[-1].reported >= oldest:
            tenures[-1].reported = time
        elif partner and not partner.claimed:
            partner.claimed = True
            tenures.append(_Tenure(partner.id, time))
        else:
            tenures.append(_Tenure(next(self._ids), time))
        return tenures[-1].id

    def _tenure_at(self, key: Hashable, time: float) -> _Tenure | None:
        """A filtered track's then, or its next: hindsight may find someone before the filter."""
        return next((t for t in self._filtered.get(key, ()) if t.reported >= time), None)

    def _must_follow(self, partner: _Tenure, smoothed_id: int, time: float) -> bool:
        if partner.paired[0] != smoothed_id:
            partner.paired = smoothed_id, time
        lasted = time - partner.paired[1] >= self._parameters.paired_seconds
        return lasted and partner.id != smoothed_id

    def _move(self, moves: Mapping[int, _Tenure]) -> None:
        """Give these ids to these filtered tracks, and new ones to whoever had them."""
        for tenures in self._filtered.values():
            for tenure in tenures:
                if tenure.id in moves and tenure not in moves.values():
                    tenure.id, tenure.claimed = next(self._ids), False
        for new, tenure in moves.items():
            tenure.id, tenure.claimed = new, True
