"""A scene running: its site, and endless frames with the truth about them."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Frame, Ints
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site
from camweave.tools.simulate.building import EXTENT, LINES, ZONES
from camweave.tools.simulate.camera import Sight, SimulatedCamera
from camweave.tools.simulate.crowd import Crowd
from camweave.tools.simulate.events import Events
from camweave.tools.simulate.figures import bodies
from camweave.tools.simulate.mount import Mount
from camweave.tools.simulate.scenes import SCENES, Scene

START = 1_767_258_000.0  # 09:00 UTC on 1 January 2026
_WING_METRES = 100.0  # from one copy of the building to the next


class Moment(NamedTuple):
    """One frame, and the truth about it. `sight.rows` are rows of `people` and `positions`."""

    frame: Frame
    people: Ints  # (n,) everyone in the camera's building, seen or not
    positions: Floats  # (n, 2)
    sight: Sight


class Simulation:
    """One scene from one seed.

    For more `cameras` than the scene has, the building is repeated further north, each time with
    people of its own. For fewer, the last cameras are left out.
    """

    def __init__(self, scene: str = "building", seed: int = 0, cameras: int | None = None) -> None:
        if scene not in SCENES:
            raise InputError(f"no scene is called {scene!r}; there are {', '.join(SCENES)}")
        self.scene, self._seed = SCENES[scene], seed
        each = len(self.scene.cameras)
        count = cameras or each
        self._wings = [
            _Wing(self.scene, number, min(each, count - number * each))
            for number in range(math.ceil(count / each))
        ]

    def site_file(self) -> dict[str, Any]:
        """What the site file holds."""
        site = self._surveyed()
        if self.scene.calibrated:
            return site
        cameras = {
            name: {key: entry[key] for key in ("topic", "image_size")}
            for name, entry in site["cameras"].items()
        }
        return {"name": site["name"], "detector": site["detector"], "cameras": cameras}

    def surveyed_site(self) -> Site:
        """The site with its true calibration, even where its file has none."""
        return Site(Path("simulation"), SiteSettings.model_validate(self._surveyed()))

    def _surveyed(self) -> dict[str, Any]:
        parts = [wing.site_file() for wing in self._wings]
        merged: dict[str, Any] = {
            key: {name: entry for part in parts for name, entry in part[key].items()}
            for key in ("cameras", "zones", "lines")
        }
        west, south, east, north = EXTENT
        north += _WING_METRES * (len(parts) - 1)
        area = [[west, south], [east, south], [east, north], [west, north]]
        links = [link for part in parts for link in part["links"]]
        # The figures are not drawn to look like people to a network.
        return {
            "name": "simulation",
            "detector": "foreground",
            "area": area,
            **merged,
            "links": links,
        }

    def site(self) -> Site:
        return Site(Path("simulation"), SiteSettings.model_validate(self.site_file()))

    def frames(self, seconds: float | None = None, pictures: bool = True) -> Iterator[Frame]:
        """Frames in time order, for ever unless `seconds` is given.

        Without `pictures` they carry a simulated detector's boxes and features instead.
        """
        return (moment.frame for moment in self.moments(seconds, pictures))

    def moments(self, seconds: float | None = None, pictures: bool = True) -> Iterator[Moment]:
        """The same frames with their truth."""
        runs = [wing.run(self._seed, len(self._wings), pictures) for wing in self._wings]
        instants = None if seconds is None else self.instants(seconds)
        for moments in itertools.islice(zip(*runs, strict=True), instants):
            yield from itertools.chain(*moments)

    def instants(self, seconds: float) -> int:
        return max(round(seconds * self.scene.fps), 1)


class _Wing:
    """One copy of the building."""

    def __init__(self, scene: Scene, number: int, cameras: int) -> None:
        self._scene, self._number = scene, number
        self._mounts = dict(itertools.islice(scene.cameras.items(), cameras))
        self._shift = np.array([0.0, number * _WING_METRES])

    def site_file(self) -> dict[str, Any]:
        places = {mount.place for mount in self._mounts.values()}
        zones, lines = (
            {
                self._name(name): (self._shift + points).tolist()
                for name, (place, points) in shapes.items()
                if place in places
            }
            for shapes in (ZONES, LINES)
        )
        links = [
            link.model_dump() | {"between": [self._name(camera) for camera in link.between]}
            for link in self._scene.links
            if set(link.between) <= set(self._mounts)
        ]
        cameras = {self._name(name): self._entry(name, m) for name, m in self._mounts.items()}
        return {"cameras": cameras, "links": links, "zones": zones, "lines": lines}

    def run(self, seed: int, wings: int, pictures: bool) -> Iterator[list[Moment]]:
        scene = self._scene
        crowd = Crowd(scene, np.random.default_rng([seed, self._number]))
        cameras, exposures = {}, itertools.cycle(scene.exposures)
        for n, (name, mount) in enumerate(self._mounts.items(), 1):
            rng = np.random.default_rng([seed, self._number, n])
            gains = rng.uniform(1 - scene.cast, 1 + scene.cast, 3) * next(exposures)
            cameras[name] = SimulatedCamera(mount, scene.size, gains, rng)
        events = {
            name: Events(scene.events, np.random.default_rng([seed, self._number, n, 1]))
            for n, name in enumerate(cameras)
        }
        for number in itertools.count(1):
            stances, time, moments = crowd.step(), START + (number - 1) / scene.fps, []
            people = np.array([(s.person - 1) * wings + self._number + 1 for s in stances], int)
            positions = np.reshape([s.position for s in stances], (-1, 2)) + self._shift
            rods = bodies(stances)
            for name, camera in cameras.items():
                sight = camera.see(rods)
                image = camera.photograph(rods, sight) if pictures else None
                if image is not None:
                    image = events[name].apply(image, time - START)
                    sight = sight._replace(
                        boxes=sight.boxes + np.append(events[name].shift, (0, 0))
                    )
                boxes = None if pictures else camera.detect(rods, sight)
                frame = Frame(self._name(name), number, time, scene.size, image, boxes)
                moments.append(Moment(frame, people, positions, sight))
            yield moments

    def _entry(self, name: str, mount: Mount) -> dict[str, Any]:
        rotation, eye = mount.rotation(), np.append(self._shift, 0) + mount.eye
        matrices = {"K": mount.intrinsics(self._scene.size), "R": rotation, "t": -rotation @ eye}
        model = {"distortion_model": "equidistant"} if mount.fisheye else {}
        return {
            "topic": f"/{self._name(name)}/image_raw/compressed",
            "place": self._name(mount.place),
            "image_size": list(self._scene.size),
            "calibration": {key: (m.round(7) + 0).tolist() for key, m in matrices.items()} | model,
        }

    def _name(self, name: str) -> str:
        return f"{name}_{self._number + 1}" if self._number else name
