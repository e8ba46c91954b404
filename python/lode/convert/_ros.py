"""From ROS messages to a drive."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lode._messages import Error, UsageError
from lode.convert._bags import Topic, bags_in
from lode.convert._output import DriveWriter, write_whole
from lode.convert._sweeps import Columns, Sweep, optional, sweep_of, until_damaged, warn
from lode.convert._trajectory import Trajectory

POINT_TYPES = (
    "sensor_msgs/msg/PointCloud2",
    "livox_ros_driver/msg/CustomMsg",
    "livox_ros_driver2/msg/CustomMsg",
)
POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
)
TRANSFORM_TOPICS = ("/tf_static", "/tf")
# By PointField's numbers.
FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
# An older ROS 2 bag does not carry the definitions of its messages.
LIVOX = f"""std_msgs/Header header
uint64 timebase
uint32 point_num
uint8 lidar_id
uint8[3] rsvd
CustomPoint[] points
{"=" * 80}
MSG: PACKAGE/CustomPoint
uint32 offset_time
float32 x
float32 y
float32 z
uint8 reflectivity
uint8 tag
uint8 line
"""


class Decoder:
    def __init__(self) -> None:
        self.library = optional("rosbags.typesys", "ros")
        self.stores: dict[str, Any] = {}

    def decode(self, topic: Topic, data: bytes) -> Any:
        if topic.name not in self.stores:
            kinds = self.library.Stores
            definition = topic.definition
            store = self.library.get_typestore(kinds.ROS1_NOETIC if topic.is_ros1 else kinds.ROS2_HUMBLE)
            if topic.type not in store.types:
                definition = definition or LIVOX.replace("PACKAGE", topic.type.split("/")[0])
                types = self.library.get_types_from_msg(definition, topic.type)
                store.register({name: fields for name, fields in types.items() if name not in store.types})
            self.stores[topic.name] = store
        store = self.stores[topic.name]
        return (store.deserialize_ros1 if topic.is_ros1 else store.deserialize_cdr)(data, topic.type)


def fields_of(message: Any) -> Columns:
    if hasattr(message, "points"):
        names = ("x", "y", "z", "reflectivity", "line", "offset_time")
        return {name: np.array([getattr(point, name) for point in message.points]) for name in names}
    order = ">" if message.is_bigendian else "<"
    # Some drivers leave the step of a single row at 0.
    strides = (message.row_step or message.width * message.point_step, message.point_step)
    shape = (message.height, message.width)
    return {
        field.name: np.ndarray(
            shape, order + FIELD_TYPES[field.datatype], message.data, field.offset, strides
        ).ravel()
        if message.height * message.width
        else np.zeros(0)
        for field in message.fields
        if field.datatype in FIELD_TYPES and field.count <= 1
    }


def chosen(topics: dict[str, Topic], types: tuple[str, ...], name: str | None, option: str) -> Topic:
    fitting = {each.name: each for each in topics.values() if each.type in types}
    if not fitting:
        listing = "".join(f"\n  {each.name} ({each.type})" for each in topics.values())
        raise Error(f"it has no topic of the types {', '.join(types)}, only:{listing}")
    if name is None and len(fitting) == 1:
        return next(iter(fitting.values()))
    if name is not None and (topic := fitting.get(name) or fitting.get("/" + name)):
        return topic
    listing = "".join(f"\n  {each.name} ({each.type})" for each in fitting.values())
    raise UsageError(f"choose one of these topics with {option} NAME:{listing}")


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.bags = bags_in(path)
        self.decoder = Decoder()
        self.trajectory = Trajectory()
        self.sensor_frame = ""
        with warnings.catch_warnings(action="ignore"):  # Reading the messages will tell of any damage.
            self.topics = {
                each.name: each for file, bag in self.bags for each in until_damaged(bag.topics, file)
            }

    def sweeps(self, points: Topic, odometry: Topic | None) -> Iterator[Sweep]:
        names = [points.name, *([odometry.name, *TRANSFORM_TOPICS] if odometry else [])]
        for file, bag in self.bags:
            yield from until_damaged(partial(self.sweeps_in, bag, names), file)

    def sweeps_in(self, bag: Any, names: list[str]) -> Iterator[Sweep]:
        for topic, recorded, data in bag.messages(names):
            message = self.decoder.decode(topic, data)
            if topic.name in TRANSFORM_TOPICS:
                self.trajectory.add_transforms(message)
                continue
            # The header has the time of measuring, unless the driver has left it at 0.
            time = message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or recorded / 1e9
            if topic.name == names[0]:
                self.sensor_frame = message.header.frame_id
                yield sweep_of(fields_of(message), time)
            else:
                self.trajectory.add_odometry(time, message)

    def write_poses(self, drive: DriveWriter, name: str) -> None:
        poses = [self.trajectory.at(middle) for _, _, middle in drive.scans]
        known = [index for index, pose in enumerate(poses) if pose is not None]
        if len(known) < 0.8 * len(poses) or known[-1] - known[0] >= len(known):
            raise Error(
                f"{name} has poses for the times of only {len(known)} of the {len(poses)} scans. "
                "The drive is written without poses.txt, so Lode will estimate them"
            )
        if len(known) < len(poses):
            warn(f"{len(poses) - len(known)} scans at the ends are left out: {name} has no poses for them")
            drive.keep_only(known[0], known[-1] + 1)
        mounting = self.trajectory.mounting(self.sensor_frame)
        if mounting is None:
            warn(
                f"no transform leads from the scans' '{self.sensor_frame}' to '{self.trajectory.frame}', "
                f"so {name} is taken to follow the sensor itself. If it does not, remove poses.txt"
            )
            mounting = np.eye(4)
        rows = [(pose @ mounting)[:3].ravel() for pose in poses if pose is not None]
        write_whole(
            drive.folder / "poses.txt",
            "".join(" ".join(f"{x:.9f}" for x in row) + "\n" for row in rows).encode(),
        )


def convert_messages(path: Path, drive: DriveWriter, topic: str | None, odometry: str | None) -> None:
    recording = Recording(path)
    points = chosen(recording.topics, POINT_TYPES, topic, "--topic")
    poses = chosen(recording.topics, POSE_TYPES, odometry, "--odometry") if odometry is not None else None
    drive.add(recording.sweeps(points, poses), points.count)
    if poses and drive.scans:
        recording.write_poses(drive, poses.name)
