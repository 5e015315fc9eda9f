"""The marker node: everything that RViz shows. It works only while someone looks."""

import array
import math
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from camweave_ros import msg
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Image as ImageMessage
from visualization_msgs.msg import MarkerArray

from camweave.estimation.boxes import feet
from camweave.io.inputs.floor_plan import FloorPlan, load_floor_plan
from camweave.io.inputs.images import decode
from camweave.ros.launch.job import Job
from camweave.ros.messages import convert, names
from camweave.ros.messages.pictures import image_message, mosaic
from camweave.ros.messages.stamps import to_seconds
from camweave.ros.nodes.base import LATCHED, NEWEST, SiteNode
from camweave.ros.nodes.on_demand import subscribe_while_watched
from camweave.ros.rviz import shapes
from camweave.ros.rviz.camera_frames import publish_camera_frames
from camweave.ros.rviz.people_markers import Figure, PeopleMarkers
from camweave.ros.rviz.site_markers import site_markers
from camweave.site.layout import lay_out, on_tile
from camweave.site.site import Site

# People vanish from RViz by themselves if this node dies.
_LIFETIME = Duration(sec=3)


class MarkersNode(SiteNode):
    """Publishes the site and its people as markers, the floor plan and a mosaic of previews."""

    def __init__(self, site: Site, job: Job) -> None:
        super().__init__(site, "markers")
        self._stations = lay_out(site)
        self._people = PeopleMarkers()
        self._newest: msg.People | None = None
        self._shown: set[shapes.Key] = set()
        self._tiles: dict[str, ImageMessage] = {}
        self._tiles_changed = False

        self._site_markers = self.create_publisher(MarkerArray, names.SITE_MARKERS, LATCHED)
        plan = load_floor_plan(site.settings.floor_plan) if site.settings.floor_plan else None
        self._site_markers.publish(
            MarkerArray(markers=list(site_markers(site, self._stations, plan)))
        )
        if plan:
            self._plan = self.create_publisher(OccupancyGrid, names.FLOOR_PLAN, LATCHED)
            self._plan.publish(_grid(plan))
        publish_camera_frames(self)

        self._markers = self.create_publisher(MarkerArray, names.MARKERS, 10)
        self._mosaic = self.create_publisher(ImageMessage, names.PREVIEW, NEWEST)
        subscribe_while_watched(self, self._markers, self._follow_people)
        subscribe_while_watched(self, self._mosaic, self._follow_previews)
        self.every(0.1, self._draw)

    def _follow_people(self) -> list[Any]:
        return [self.create_subscription(msg.People, names.PEOPLE, self._on_people, NEWEST)]

    def _follow_previews(self) -> list[Any]:
        return [
            self.create_subscription(
                ImageMessage,
                names.camera_topic(camera, names.PREVIEW),
                partial(self._on_preview, camera),
                NEWEST,
            )
            for camera in self.site.settings.cameras
        ]

    def _on_people(self, message: msg.People) -> None:
        self._newest = message

    def _on_preview(self, camera: str, message: ImageMessage) -> None:
        self._tiles[camera], self._tiles_changed = message, True

    def _draw(self) -> None:
        if self._newest:
            self._draw_people(self._newest)
            self._newest = None
        if self._tiles_changed:
            self._tiles_changed = False
            tiles = [self._tiles[c] for c in self.site.settings.cameras if c in self._tiles]
            self._mosaic.publish(image_message(mosaic(list(map(decode, tiles))), tiles[0].header))

    def _draw_people(self, people: msg.People) -> None:
        stamp = to_seconds(people.header.stamp)
        figures = [figure for person in people.people if (figure := self._figure(person))]
        self._people.update(stamp, figures)
        markers = list(self._people.markers())
        for marker in markers:
            marker.lifetime = _LIFETIME
        before, self._shown = self._shown, {(marker.ns, marker.id) for marker in markers}
        markers += map(shapes.deletion, before - self._shown)
        self._markers.publish(MarkerArray(markers=markers))
        self.note_delay(stamp)
        self.took()

    def _figure(self, person: msg.Person) -> Figure | None:
        who = person.id, person.confidence, person.passage, person.place
        if person.on_floor:
            point, covariance = person.pose.pose.position, person.pose.covariance
            return Figure(*who, np.array([point.x, point.y]), covariance.reshape(6, 6)[:2, :2])
        if not person.cameras:
            return None
        camera, foot = person.cameras[0], feet(convert.to_boxes(person.boxes))[0]
        size = person.image_widths[0], person.image_heights[0]
        return Figure(*who, on_tile(self._stations[camera], foot, size), None)


def _grid(plan: FloorPlan) -> OccupancyGrid:
    grid = OccupancyGrid(data=array.array("b", plan.occupancy.tobytes()))
    grid.header.frame_id = names.FRAME
    grid.info.resolution = float(plan.resolution)
    grid.info.height, grid.info.width = plan.occupancy.shape
    origin = grid.info.origin
    origin.position.x, origin.position.y, yaw = map(float, plan.origin)
    origin.orientation.z, origin.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return grid
