"""A place's two public answers."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from itertools import compress

import numpy as np

from camweave.core.records import CameraTracks, Floats, PlaceTracks, Sighting
from camweave.site.floor import inside
from camweave.stages.fuse.instants import Instant
from camweave.stages.fuse.measurement.boxes import gather, rows_of
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.publishing.findings import Findings
from camweave.stages.fuse.publishing.ids import FloorIds
from camweave.stages.fuse.publishing.roster import BoxKey, Roll, Roster


class Publisher:
    """Gives ids to everyone who is not known to be outside the area."""

    def __init__(
        self, place: str, area: "Floats | None", ids: Iterator[int], parameters: FuseParameters
    ) -> None:
        self._place, self._area = place, area
        self._ids, self._memory = FloorIds(ids, parameters.ids), parameters.ids.forget_seconds
        self._filtered = Roster(parameters.roster, hindsight=False)
        self._smoothed = Roster(parameters.roster, hindsight=True)

    def filtered(self, instant: Instant, found: Findings) -> PlaceTracks:
        roll = self._filtered.call(instant, found)
        return self._publish(instant, found, roll, self._ids.filtered)

    def smoothed(self, filtered: Instant, smoothed: Instant, found: Findings) -> PlaceTracks:
        self.forget(smoothed.time)
        strays, earlier = self._filtered.strays_at(smoothed.time), {}
        for camera in {camera for camera, _ in strays} & smoothed.frames.keys():
            for ours, theirs in _box_partners(filtered.frames[camera], smoothed.frames[camera]):
                if (camera, theirs) in strays:
                    earlier[camera, ours] = strays[camera, theirs]
        roll = self._smoothed.call(smoothed, found, earlier)
        name = partial(self._ids.smoothed, partners=self._partners(smoothed, found, roll, earlier))
        return self._publish(smoothed, found, roll, name)

    def forget(self, time: float) -> None:
        """No instant before `time` will be asked about again."""
        self._ids.forget(time)
        for roster in (self._filtered, self._smoothed):
            roster.forget(time - self._memory)

    def _partners(
        self, instant: Instant, found: Findings, roll: Roll, earlier: Mapping[BoxKey, Hashable]
    ) -> dict[Hashable, Hashable]:
        """Each smoothed person's filtered name: their floor track's, or else a box's."""
        names, keys = list(roll.people), [found.partners[key] for key in found.shared.keys]
        named = zip(names, map(self._filtered.name_of, keys), strict=False)
        partners = {ours: theirs for ours, theirs in named if theirs is not None}
        used = set(partners.values())
        for camera, rows in roll.rows.items() if earlier else ():
            for row, track in zip(rows, instant.frames[camera].ids.tolist(), strict=True):
                theirs = earlier.get((camera, track))
                if not (theirs is None or theirs in used or names[row] in partners):
                    partners[names[row]] = theirs
                    used.add(theirs)
        return partners

    def _publish(
        self,
        instant: Instant,
        found: Findings,
        roll: Roll,
        name: Callable[[float, list[Hashable], list[Hashable]], list[int]],
    ) -> PlaceTracks:
        count, shared = len(roll.people), len(found.shared.keys)
        states, covariances = np.full((count, 4), np.nan), np.full((count, 2, 2), np.nan)
        _, states[:shared], covariances[:shared] = found.shared
        rows = {key: row for row, key in enumerate(roll.strays, shared)}
        for camera, people in found.alone.items():
            theirs = np.array([rows.get((camera, key), -1) for key in people.keys], int)
            kept = theirs >= 0
            if found.disputed and self._area is not None:  # such a position excludes nobody
                kept &= inside(self._area, people.states[:, :2])
            states[theirs[kept]] = people.states[kept]
            covariances[theirs[kept]] = people.covariances[kept]
        within = np.ones(count, bool)
        if self._area is not None:
            # Where the other cameras do not bear a box out, it tells only who is outside.
            spots = np.vstack([states[:shared, :2], *roll.strays.values()])
            spots = np.where(np.isnan(spots), states[:, :2], spots)
            within = inside(self._area, spots) | np.isnan(spots[:, 0])
        ids = np.zeros(count, np.int64)
        reported, outside = (list(compress(roll.people, rows)) for rows in (within, ~within))
        ids[within] = name(instant.time, reported, outside)
        frames = instant.frames.items()
        sightings = tuple(Sighting(f, gather(ids, np.array(roll.rows[c], int))) for c, f in frames)
        floor = states[within, :2], states[within, 2:], covariances[within]
        return PlaceTracks(self._place, instant.time, ids[within], *floor, sightings)


def _box_partners(filtered: CameraTracks, smoothed: CameraTracks) -> list[tuple[int, int]]:
    """Each smoothed box track, with the filtered one that took the same detection."""
    theirs = gather(filtered.ids, rows_of(filtered, smoothed.sources))
    return list(zip(smoothed.ids[theirs > 0].tolist(), theirs[theirs > 0].tolist(), strict=True))
