"""ROS messages, bags and videos for tests."""

from fractions import Fraction

import av
import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from camweave.io.inputs.bags.reader import typestore

B_FRAMES = {"x264-params": "bframes=2:b-adapt=0:scenecut=0:keyint=6"}


def make(kind, *args, **fields):
    return typestore().types[kind.replace("/", "/msg/")](*args, **fields)


def header(time=1.0, frame=""):
    stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return make("std_msgs/Header", stamp, frame)


def grey(level, size=(32, 24)):
    return np.full((size[1], size[0], 3), level, np.uint8)


def raw(pixels, encoding="bgr8", time=1.0, **fields):
    data = np.frombuffer(pixels.tobytes(), np.uint8)
    height, width = pixels.shape[:2]
    usual = {"height": height, "width": width, "is_bigendian": 0, "step": len(data) // height}
    fields = usual | {"data": data} | fields
    return make("sensor_msgs/Image", header=header(time), encoding=encoding, **fields)


def compressed(pixels, form="jpeg", time=1.0):
    data = cv2.imencode(".png" if "png" in form else ".jpg", pixels)[1].ravel()
    return make("sensor_msgs/CompressedImage", header(time), form, data)


def encoded(count, codec="libx264", size=(32, 24), **options):
    """Packets in the order stored. Picture n has the grey level 10 n, and its packet the pts n."""
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height = size
    encoder.pix_fmt, encoder.time_base, encoder.options = "yuv420p", Fraction(1, 10), options
    frames = [av.VideoFrame.from_ndarray(grey(10 * n % 250, size), "bgr24") for n in range(count)]
    for n, frame in enumerate(frames):
        frame.pts = n
    return [packet for frame in (*frames, None) for packet in encoder.encode(frame)]


def write_stamped(path, stamps, first=0, codec="libx264", metadata=(), **options):
    """A video with a frame at each of `stamps`, in tenths of a second.

    The frames' grey levels are 10 `first`, 10 (`first` + 1) and so on.
    """
    path.parent.mkdir(exist_ok=True)
    with av.open(str(path), "w") as video:
        video.metadata.update(metadata)
        stream = video.add_stream(codec, 10, options)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.thread_count = 32, 24, 1
        encoder.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for n, stamp in enumerate(stamps, first):
            frame = av.VideoFrame.from_ndarray(grey(10 * n), "bgr24")
            frame.pts = stamp
            video.mux(stream.encode(frame))
        video.mux(stream.encode(None))
    return path


def levels(frames):
    return [round(frame.image.mean() / 10) for frame in frames]


def video_message(kind, data, form="h264", time=1.0):
    """`kind` is CompressedImage, FFMPEGPacket or CompressedVideo."""
    data = np.frombuffer(bytes(data), np.uint8)
    if kind == "FFMPEGPacket":
        fields = header(time), 32, 24, form, 0, 0, False, data
        return make("ffmpeg_image_transport_msgs/FFMPEGPacket", *fields)
    if kind == "CompressedVideo":
        return make("foxglove_msgs/CompressedVideo", header(time).stamp, "", data, form)
    return make("sensor_msgs/CompressedImage", header(time), form, data)


def camera_info(matrix, size, frame="optical", distortion=(), model="plumb_bob", time=1.0):
    return make(
        "sensor_msgs/CameraInfo",
        *(header(time, frame), size[1], size[0], model, np.array(distortion, float)),
        *(np.ravel(matrix).astype(float), np.eye(3).ravel(), np.c_[matrix, np.zeros(3)].ravel()),
        *(0, 0, make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)),
    )


def transform(parent, child, rotation, translation):
    """A TFMessage with the pose of `child` in `parent`."""
    turn = make("geometry_msgs/Quaternion", *Rotation.from_matrix(rotation).as_quat())
    pose = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *translation), turn)
    stamped = make("geometry_msgs/TransformStamped", header(0, parent), child, pose)
    return make("tf2_msgs/TFMessage", [stamped])


def detections(time, *rows):
    """A Detection2DArray from rows of centre x, centre y, width, height, class and score."""
    point, turn = make("geometry_msgs/Point", 0, 0, 0), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
    pose = make("geometry_msgs/Pose", point, turn)
    nowhere = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    found = []
    for x, y, width, height, label, score in rows:
        centre = make("vision_msgs/Pose2D", make("vision_msgs/Point2D", x, y), 0.0)
        box = make("vision_msgs/BoundingBox2D", centre, width, height)
        guess = make("vision_msgs/ObjectHypothesis", label, score)
        result = make("vision_msgs/ObjectHypothesisWithPose", guess, nowhere)
        found.append(make("vision_msgs/Detection2D", header(time), [result], box, ""))
    return make("vision_msgs/Detection2DArray", header(time), found)


def write_bag(path, messages, form="sqlite3"):
    """Write (topic, receive time, message) rows. `form` is a storage, then any compression."""
    storage, _, compression = form.upper().partition("-")
    store = typestore()
    if storage == "ROS1":
        path = path.with_suffix(".bag")
        writer, types = rosbag1.Writer(path), _ros1_types()
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[storage]
        writer, types = rosbag2.Writer(path, version=9, storage_plugin=plugin), store
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=types)
            data = store.serialize_cdr(message, kind)
            data = store.cdr_to_ros1(data, kind) if storage == "ROS1" else data
            writer.write(connections[topic], round(time * 1e9), data)
    return path


def _ros1_types():
    types = get_typestore(Stores.ROS1_NOETIC)
    definition = "geometry_msgs/TransformStamped[] transforms"
    types.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))
    return types


def write_video(path, pictures, fps=5.0):
    writer = cv2.VideoWriter(
        str(path), cv2.VideoWriter_fourcc(*"MJPG"), fps, pictures[0].shape[1::-1]
    )
    for picture in pictures:
        writer.write(picture)
    writer.release()
    return path
