"""The recordings are written by the formats' own libraries, from points and poses that the tests know."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pye57
import pytest
from conftest import ROOT
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

import lode
from lode.convert import convert, main
from lode.convert._ros import LIVOX

REAL = Path(os.environ.get("LODE_TEST_DATA", ROOT.parent / "shared/data")) / "formats/recordings"
needs_real = pytest.mark.skipif(not REAL.exists(), reason="no real recordings")
START = 1_700_000_000
POINTS = 2000
DELAYS = np.linspace(0, 0.09, POINTS)
TIME_FIELDS = {
    "velodyne": ("time", "<f4", lambda _: DELAYS),
    "ouster": ("t", "<u4", lambda _: DELAYS * 1e9),
    "hesai": ("timestamp", "<f8", lambda stamp: stamp + DELAYS),
    "livox": ("timestamp", "<f8", lambda stamp: (stamp + DELAYS) * 1e9),
}


def points_of(scan):
    return np.random.default_rng(scan).uniform(1, 30, (POINTS, 4)).astype(np.float32)


class Messages:
    """Ten scans, from a sensor 2 m ahead of a robot that drives along the world's y at 5 m/s."""

    def __init__(self, is_ros1, vendor="ouster"):
        self.is_ros1, self.vendor = is_ros1, vendor
        self.store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        if is_ros1:
            self.store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
            )

    def make(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, seconds, frame):
        stamp = self.make("builtin_interfaces/Time", START + int(seconds), round(seconds % 1 * 1e9))
        return self.make("std_msgs/Header", *([0] if self.is_ros1 else []), stamp, frame)

    def cloud(self, scan):
        name, kind, times = TIME_FIELDS[self.vendor]
        layout = {
            "names": [*"xyz", "intensity", name],
            "formats": ["<f4"] * 4 + [kind],
            "offsets": [0, 4, 8, 16, 24],
        }
        points = np.zeros(POINTS + 1, np.dtype(layout | {"itemsize": 40}))  # The last has no echo.
        for field, values in zip(
            layout["names"], [*points_of(scan).T, times(START + scan / 10)], strict=True
        ):
            points[field][:-1] = values
        codes = {"<u4": 6, "<f4": 7, "<f8": 8}
        fields = [
            self.make("sensor_msgs/PointField", n, o, codes[f], 1)
            for n, f, o in zip(*layout.values(), strict=True)
        ]
        header, size = self.header(scan / 10, "lidar"), len(points)
        return self.make(
            "sensor_msgs/PointCloud2",
            header,
            1,
            size,
            fields,
            False,
            40,
            40 * size,
            points.view(np.uint8),
            False,
        )

    def pose(self, seconds):
        turn = self.make("geometry_msgs/Quaternion", 0, 0, 0.5**0.5, 0.5**0.5)
        pose = self.make("geometry_msgs/Pose", self.make("geometry_msgs/Point", 0, 5 * seconds, 0), turn)
        still = self.make("geometry_msgs/Twist", *[self.make("geometry_msgs/Vector3", 0, 0, 0)] * 2)
        parts = (
            self.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
            self.make("geometry_msgs/TwistWithCovariance", still, np.zeros(36)),
        )
        return self.make("nav_msgs/Odometry", self.header(seconds, "odom"), "base", *parts)

    def mounting(self):
        shift = self.make(
            "geometry_msgs/Transform",
            self.make("geometry_msgs/Vector3", 2, 0, 1),
            self.make("geometry_msgs/Quaternion", 0, 0, 0, 1),
        )
        return self.make(
            "tf2_msgs/TFMessage",
            [self.make("geometry_msgs/TransformStamped", self.header(0, "base"), "lidar", shift)],
        )

    def all(self, topics=("/points",)):
        yield "/tf_static", self.mounting()
        for scan in range(10):
            yield "/odom", self.pose(scan / 8)
            for topic in topics:
                yield topic, self.cloud(scan)

    def serialised(self, message):
        return bytes(
            (self.store.serialize_ros1 if self.is_ros1 else self.store.serialize_cdr)(
                message, message.__msgtype__
            )
        )


def write(path, messages, stream=None):
    """Messages are recorded a second after they were measured."""
    stream = enumerate(stream or messages.all(), 10**9 * (START + 1))
    known = {}
    if path.suffix == ".mcap":
        with path.open("wb") as file:
            writer = McapWriter(file, chunk_size=1)
            writer.start()
            for time, (topic, message) in stream:
                if topic not in known:
                    text = messages.store.generate_msgdef(
                        message.__msgtype__, ros_version=1 if messages.is_ros1 else 2
                    )[0]
                    name = message.__msgtype__.replace("/msg/", "/" if messages.is_ros1 else "/msg/")
                    schema = writer.register_schema(
                        name, "ros1msg" if messages.is_ros1 else "ros2msg", text.encode()
                    )
                    known[topic] = writer.register_channel(
                        topic, "ros1" if messages.is_ros1 else "cdr", schema
                    )
                writer.add_message(known[topic], time, messages.serialised(message), time)
            writer.finish()
        return path
    versioned = {"version": 8} if "version" in rosbag2.Writer.__init__.__code__.co_varnames else {}
    with rosbag1.Writer(path) if messages.is_ros1 else rosbag2.Writer(path, **versioned) as writer:
        for time, (topic, message) in stream:
            if topic not in known:
                known[topic] = writer.add_connection(topic, message.__msgtype__, typestore=messages.store)
            writer.write(known[topic], time, messages.serialised(message))
    return path


def check_scans(drive, count):
    frames = lode.Dataset(drive, "all")
    assert [frame.time for frame in frames] == pytest.approx(START + np.arange(count) / 10, abs=1e-6, rel=0)
    for scan, file in enumerate(sorted((drive / "scans").iterdir())):
        read = lode.read_scan(file)
        assert read.fields == ["x", "y", "z", "intensity", "time"]
        assert np.array_equal(read.points[:, :4], points_of(scan))
        assert read.points[:, 4] == pytest.approx(DELAYS, abs=1e-6)


CONTAINERS = [("a.bag", True), ("a.mcap", True), ("a.mcap", False), ("folder", False)]


@pytest.mark.parametrize(("name", "is_ros1"), CONTAINERS)
def test_each_container_gives_the_scans_and_the_sensors_poses(tmp_path, name, is_ros1):
    assert convert(write(tmp_path / name, Messages(is_ros1)), tmp_path / "drive", odometry="/odom") == 10
    check_scans(tmp_path / "drive", 10)
    for scan, frame in enumerate(lode.Dataset(tmp_path / "drive", "all")):
        ahead = 2 + 5 * (scan / 10 + 0.045)
        assert frame.pose == pytest.approx(
            np.array([[0, -1, 0, 0], [1, 0, 0, ahead], [0, 0, 1, 1]]), abs=1e-4
        )


@pytest.mark.parametrize("vendor", TIME_FIELDS)
def test_each_vendors_times_become_seconds_since_the_scans(tmp_path, vendor):
    convert(write(tmp_path / "a.bag", Messages(True, vendor)), tmp_path / "drive")
    check_scans(tmp_path / "drive", 10)
    assert not (tmp_path / "drive/poses.txt").exists()


def test_livoxs_own_message(tmp_path):
    messages = Messages(False)
    kind = "livox_ros_driver2/CustomMsg"
    messages.store.register(
        get_types_from_msg(LIVOX.replace("PACKAGE", "livox_ros_driver2"), kind.replace("/", "/msg/"))
    )
    points = [
        messages.make("livox_ros_driver2/CustomPoint", 10**7 * n, n + 1, 2, 3, 40, 0, 1) for n in range(3)
    ]
    message = messages.make(kind, messages.header(0, "livox"), 0, 3, 0, np.zeros(3, np.uint8), points)
    convert(write(tmp_path / "bag", messages, [("/livox", message)]), tmp_path / "drive")
    assert lode.read_scan(tmp_path / "drive/scans/000000.pcd").points[2] == pytest.approx(
        [3, 2, 3, 40, 1, 0.02]
    )


@pytest.mark.parametrize(("name", "is_ros1"), CONTAINERS)
def test_what_is_whole_of_a_cut_off_recording_is_kept(tmp_path, name, is_ros1):
    path = write(tmp_path / name, Messages(is_ros1))
    if path.is_dir():
        (path / "metadata.yaml").unlink()
    file = next(path.iterdir()) if path.is_dir() else path
    os.truncate(file, file.stat().st_size * 2 // 3)
    with pytest.warns(lode.LodeWarning, match="cut off"):
        count = convert(path, tmp_path / "drive")
    assert 4 <= count <= 7
    check_scans(tmp_path / "drive", count)


def test_several_point_topics_are_listed(tmp_path, capsys):
    messages = Messages(True)
    words = [
        str(write(tmp_path / "a.bag", messages, messages.all(["/left", "/right"]))),
        "--out",
        str(tmp_path / "drive"),
    ]
    assert main(words) == 2
    assert "--topic NAME:\n  /left (sensor_msgs/msg/PointCloud2)\n  /right" in capsys.readouterr().err
    assert main([*words, "--topic", "right"]) == 0
    assert main([*words, "--topic", "right"]) == 1
    assert "not empty" in capsys.readouterr().err


def test_a_file_of_noise_is_an_error(tmp_path):
    for name in ("a.bag", "a.mcap", "a.db3", "a.pcap", "a.laz", "a.e57"):
        (tmp_path / name).write_bytes(bytes(range(256)) * 20)
        with pytest.raises(lode.Error, match=name):
            convert(tmp_path / name, tmp_path / f"{name}-out")


def test_laz_and_e57_keep_a_maps_coordinates(tmp_path):
    places = points_of(0)[:, :3].astype(float).round(3) + np.array([500_000, 5_400_000, 100])
    survey = laspy.create()
    survey.header.offsets, survey.header.scales = places.min(axis=0), [0.001] * 3
    survey.x, survey.y, survey.z = places.T
    survey.write(tmp_path / "a.laz")
    file = pye57.E57(str(tmp_path / "b.e57"), "w")
    local = dict(zip(("cartesianX", "cartesianY", "cartesianZ"), (places - places[0]).T, strict=True))
    file.write_scan_raw(local, rotation=np.array([1.0, 0, 0, 0]), translation=places[0])
    file.close()
    assert convert(tmp_path, tmp_path / "out") == 2
    for name in ("a.las", "b.pcd"):
        scan = lode.read_scan(tmp_path / "out/scans" / name)
        assert scan.points[:, :3] + np.array(scan.origin) == pytest.approx(places, abs=1e-3, rel=0)


def test_the_command_that_lode_prints_converts(tmp_path):
    bag = write(tmp_path / "it's.bag", Messages(True))
    with pytest.raises(lode.Error) as error:
        lode.read_scan(bag)
    line = str(error.value).splitlines()[1]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    subprocess.run(line, shell=True, check=True, cwd=tmp_path, env=os.environ | {"PATH": path})
    check_scans(tmp_path / "DRIVE", 10)


@needs_real
def test_a_real_bag(tmp_path):
    convert(REAL / "embag-luminar-lz4.bag", tmp_path / "drive")
    scans = [lode.read_scan(file) for file in sorted((tmp_path / "drive/scans").iterdir())]
    assert [len(scan.points) for scan in scans] == [35707, 36055, 36267, 36457, 36336]
    assert 0.05 < np.ptp(scans[0].points[:, scans[0].fields.index("time")]) < 0.11


@needs_real
@pytest.mark.parametrize(
    ("name", "beams"), [("velodyne_vlp16.pcap", 16), ("OS-1-32-G_v2.1.1_1024x10.pcap", 32)]
)
def test_a_real_capture(tmp_path, name, beams):
    convert(REAL / name, tmp_path / "drive")
    scan = lode.read_scan(tmp_path / "drive/scans/000000.pcd")
    assert len(set(scan.points[:, scan.fields.index("ring")])) == beams
    assert np.ptp(scan.points[:, scan.fields.index("time")]) == pytest.approx(0.1, abs=0.005)


@needs_real
def test_a_cut_off_capture(tmp_path):
    capture = Path(shutil.copyfile(REAL / "velodyne_vlp16.pcap", tmp_path / "a.pcap"))
    os.truncate(capture, capture.stat().st_size - 100)
    with pytest.warns(lode.LodeWarning, match="cut off"):
        assert convert(capture, tmp_path / "drive") >= 1
