"""Writing frames into a ROS 2 bag, as a camera driver's recording would hold them."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from camweave.core.records import Frame
from camweave.site.settings.calibration import Calibration

_JPEG_QUALITY = 85


class CameraRecorder:
    """For each frame, a CompressedImage and a CameraInfo with its calibration's K and model."""

    def __init__(self, bag: Writer, calibrations: Mapping[str, Calibration]) -> None:
        self._bag, self._calibrations = bag, calibrations
        self._store = get_typestore(Stores.ROS2_HUMBLE)
        topics = {"CompressedImage": "image_raw/compressed", "CameraInfo": "camera_info"}
        self._connections = {
            (camera, kind): bag.add_connection(
                f"/{camera}/{topic}", f"sensor_msgs/msg/{kind}", typestore=self._store
            )
            for camera in calibrations
            for kind, topic in topics.items()
        }

    def add(self, frame: Frame) -> None:
        assert frame.image is not None
        calibration = self._calibrations[frame.camera]
        matrix, model = np.array(calibration.K), calibration.distortion_model or "plumb_bob"
        self._write(
            frame,
            "CameraInfo",
            width=frame.size[0],
            height=frame.size[1],
            distortion_model=model,
            d=np.zeros(4 if model == "equidistant" else 5),
            k=matrix.ravel(),
            r=np.eye(3).ravel(),
            p=np.column_stack([matrix, np.zeros(3)]).ravel(),
            binning_x=0,
            binning_y=0,
            roi=self._make("sensor_msgs/msg/RegionOfInterest", 0, 0, 0, 0, False),
        )
        jpeg = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
        self._write(
            frame, "CompressedImage", format="bgr8; jpeg compressed bgr8", data=jpeg.ravel()
        )

    def _write(self, frame: Frame, kind: str, **fields: Any) -> None:
        nanoseconds = 1000 * round(frame.time * 1e6)
        stamp = self._make("builtin_interfaces/msg/Time", *divmod(nanoseconds, 10**9))
        header = self._make("std_msgs/msg/Header", stamp, f"{frame.camera}_optical_frame")
        connection = self._connections[frame.camera, kind]
        message = self._make(connection.msgtype, header=header, **fields)
        data = self._store.serialize_cdr(message, connection.msgtype)
        self._bag.write(connection, nanoseconds, data)

    def _make(self, kind: str, *values: Any, **fields: Any) -> Any:
        return self._store.types[kind](*values, **fields)
