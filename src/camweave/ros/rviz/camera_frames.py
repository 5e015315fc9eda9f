"""The calibrated cameras' optical frames, and the site's own, on /tf_static."""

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
    transforms = [
        _transform(names.camera_frame(node.get_namespace(), camera), model)
        for camera, model in models.items()
        if model and _rigid(model)
    ]
    # `map` exists for RViz only once a transform names it, and no camera need have a pose.
    transforms.append(_in_map(names.site_frame(node.get_namespace())))
    publisher = node.create_publisher(kind, names.STATIC_TRANSFORMS, LATCHED)
    publisher.publish(kind(transforms=transforms))


def _in_map(frame: str) -> TransformStamped:
    stamped = TransformStamped(child_frame_id=frame)
    stamped.header.frame_id = names.FRAME
    stamped.transform.rotation.w = 1.0
    return stamped


def _rigid(model: CameraModel) -> bool:
    """A homography has no pose, and nor has a projection from a left-handed map."""
    return model.knows_height and bool(np.linalg.det(model.projection[:, :3]) > 0)


def _transform(frame: str, model: CameraModel) -> TransformStamped:
    assert model.position is not None
    intrinsics, rotation = rq(model.projection[:, :3])
    rotation = np.sign(np.diag(intrinsics))[:, None] * rotation
    stamped = _in_map(frame)
    x, y, z = model.position.tolist()
    stamped.transform.translation = Vector3(x=x, y=y, z=z)
    x, y, z, w = Rotation.from_matrix(rotation.T).as_quat().tolist()
    stamped.transform.rotation = Quaternion(x=x, y=y, z=z, w=w)
    return stamped
