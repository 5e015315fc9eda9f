"""All of a site's zones and lines: those on the floor, and those in each camera's picture."""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats, Ints, Person, Size
from camweave.estimation.boxes import sizes_of
from camweave.site.masking import counting_bounds
from camweave.site.site import Site
from camweave.stages.zones.counter import Counts, ZoneCounter, ZoneEvent
from camweave.stages.zones.parameters import DEFAULTS, ZoneParameters

_ANCHORS = {"feet": (0.5, 1.0), "centre": (0.5, 0.5), "head": (0.5, 0.0)}


class PictureCounter:
    """Counts one point of each box that a camera sees."""

    def __init__(self, site: Site, camera: str, parameters: ZoneParameters = DEFAULTS) -> None:
        self._site, self._camera, self._p = site, camera, parameters
        self._anchor = _ANCHORS[site.settings.cameras[camera].anchor]
        self._counter: ZoneCounter | None = None  # until a box tells the pictures' size
        self._size: Size = 1, 1

    def push(
        self, time: "float | Floats", tracks: Ints, people: Ints, boxes: Floats, sizes: Floats
    ) -> list[ZoneEvent]:
        """As `ZoneCounter.push`, for (n,) box tracks' (n, 4) boxes in pictures of (n, 2) sizes."""
        if self._counter is None:
            if not len(boxes):
                return []
            self._size = int(sizes[0, 0]), int(sizes[0, 1])
            view = self._site.view(self._camera, self._size)
            # The picture's y points down, which swaps left and right.
            lines = {name: ends[::-1].tolist() for name, ends in view.lines.items()}
            zones = {name: corners.tolist() for name, corners in view.zones.items()}
            # Whoever comes in as someone else goes out may be given their id, across the line.
            bounds = counting_bounds(view)
            self._counter = ZoneCounter(zones, lines, self._p, bounds, bridging=False)
        boxes = boxes * np.tile(self._size / sizes, 2)
        points = boxes[:, :2] + boxes[:, 2:] * self._anchor
        margins = self._p.margin_sizes * sizes_of(np.abs(boxes))
        return self._counter.push(time, tracks, people, points, margins)

    def flush(self) -> list[ZoneEvent]:
        return self._counter.flush() if self._counter else []


class SiteCounter:
    """Takes everyone in view, instant by instant. `counts` holds the sums."""

    def __init__(self, site: Site) -> None:
        self.counts = Counts(site.zone_names, site.line_names)
        self._floor = ZoneCounter(site.settings.zones, site.settings.lines)
        self._pictures = {name: PictureCounter(site, name) for name in site.counting_cameras}

    def push(self, time: float, people: Sequence[Person]) -> list[ZoneEvent]:
        who = np.array([(p.passage, p.id) for p in people], np.int64).reshape(-1, 2)
        positions = np.reshape([person.position for person in people], (-1, 2))
        events = self._floor.push(time, who[:, 0], who[:, 1], positions)
        for camera, counter in self._pictures.items():
            seen = [(p.id, box) for p in people for box in p.boxes if box.camera == camera]
            who = np.array([(box.track, person) for person, box in seen], np.int64).reshape(-1, 2)
            rows = [(b.left, b.top, b.width, b.height, *b.image_size) for _, b in seen]
            boxes, sizes = np.hsplit(np.reshape(rows, (-1, 6)), [4])
            events += counter.push(time, who[:, 0], who[:, 1], boxes, sizes)
        for event in events:
            self.counts.add(event)
        return events
