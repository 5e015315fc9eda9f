"""The calibrated cameras' optical frames, on /tf_static."""

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from scipy.linalg import rq
from scipy.spatial.transform import Rotation

from camweave.io.inputs.bags.messages import TRANSFORMS
from camweave.ros.messages import names
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.base import LATCHED, SiteNode
from camweave.site.camera_model import CameraModel


def publish_camera_frames(node: SiteNode) -> None:
    kind = message_class(TRANSFORMS)
    if kind is None:
        node.get_logger().info("tf2_msgs is not installed, so no camera frames are published")
        return
    models = {camera: view.model for camera, view in node.site.views.items()}
    transforms = [_transform(c, model) for c, model in models.items() if model and _rigid(model)]
    if transforms:
        publisher = node.create_publisher(kind, names.STATIC_TRANSFORMS, LATCHED)
        publisher.publish(kind(transforms=transforms))


def _rigid(model: CameraModel) -> bool:
    """A homography has no pose, and nor has a projection from a left-handed map."""
    return model.knows_height and bool(np.linalg.det(model.projection[:, :3]) > 0)


def _transform(camera: str, model: CameraModel) -> TransformStamped:
    assert model.position is not None
    intrinsics, rotation = rq(model.projection[:, :3])
    rotation = np.sign(np.diag(intrinsics))[:, None] * rotation
    stamped = TransformStamped(child_frame_id=names.camera_frame(camera))
    stamped.header.frame_id = names.FRAME
    x, y, z = model.position.tolist()
    stamped.transform.translation = Vector3(x=x, y=y, z=z)
    x, y, z, w = Rotation.from_matrix(rotation.T).as_quat().tolist()
    stamped.transform.rotation = Quaternion(x=x, y=y, z=z, w=w)
    return stamped
