"""Writes the small files in this folder, with other tools' writers or from the formats' specifications.

Needs numpy, laspy, plyfile and pypcd4 from PyPI. All of its data are made up.
"""

import io
import json
import pickle
import struct
import zlib
from pathlib import Path

import laspy
import numpy as np
import plyfile
import pypcd4

HERE = Path(__file__).parent
# Every scan holds these: x, y, z, intensity.
POINTS = np.array([[1.5, -2.25, 0.5, 7], [-30, 4, -1.75, 200], [12.125, 0, 2, 0]] * 4)
MAP_OFFSET = np.array([512345.678, 5412345.678, 400, 0])


def write(name, content):
    path = HERE / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def write_scans():
    folder = HERE / "scans"
    folder.mkdir(exist_ok=True)
    types = [("ring", "u2"), ("intensity", "u1"), ("z", "f8"), ("x", "f4"), ("y", "f4")]
    records = np.zeros(len(POINTS), types)
    records["x"], records["y"], records["z"], records["intensity"] = POINTS.T
    records["ring"] = 300
    names = records.dtype.names
    cloud = pypcd4.PointCloud.from_points(
        [records[n] for n in names], names, [np.dtype(t).type for _, t in types]
    )
    for encoding in ("ascii", "binary", "binary_compressed"):
        cloud.save(folder / f"{encoding}.pcd", encoding=pypcd4.Encoding(encoding))

    faces = np.array([([0, 1, 2],), ([2, 1, 0],)], [("vertex_indices", "i4", 3)])
    elements = [plyfile.PlyElement.describe(faces, "face"), plyfile.PlyElement.describe(records, "vertex")]
    plyfile.PlyData(elements, text=True).write(folder / "text.ply")
    plyfile.PlyData(elements, byte_order="<").write(folder / "little.ply")
    plyfile.PlyData(elements, byte_order=">").write(folder / "big.ply")

    np.save(folder / "records.npy", records)
    np.save(folder / "by-columns.npy", np.asfortranarray(POINTS.astype(">f8")))
    np.save(folder / "image.npy", POINTS.astype("f2").reshape(4, 3, 4))

    for version, form in (("1.2", 3), ("1.3", 1), ("1.4", 7)):
        las = laspy.create(point_format=form, file_version=version)
        las.header.scales, las.header.offsets = [0.001] * 3, [500000, 5400000, 0]
        las.x, las.y, las.z, las.intensity = (POINTS + MAP_OFFSET).T
        las.classification = [6] * len(POINTS)
        las.write(folder / f"on-map-{version}.las")


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def field(number, value):
    """One field of a protocol buffer."""
    if isinstance(value, bytes):
        return varint(number << 3 | 2) + varint(len(value)) + value
    if isinstance(value, float):
        return varint(number << 3 | 1) + struct.pack("<d", value)
    return varint(number << 3) + varint(value)


def record_check(content):
    crc = 0xFFFFFFFF
    for byte in content:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    crc ^= 0xFFFFFFFF
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)


def pose(roll, pitch, yaw, x, y, z):
    def turn(angle, a, b):
        matrix = np.eye(4)
        matrix[[a, a, b, b], [a, b, a, b]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        return matrix

    matrix = turn(yaw, 0, 1) @ turn(pitch, 2, 0) @ turn(roll, 1, 2)
    matrix[:3, 3] = x, y, z
    return matrix


def transform_message(matrix):
    return b"".join(field(1, float(value)) for value in matrix.flat)


def matrix_message(array):
    shape = b"".join(field(1, size) for size in array.shape)
    return zlib.compress(field(1, array.astype("<f4").tobytes()) + field(2, shape))


def range_points(image, inclinations, mounting, poses, vehicle):
    height, width, _ = image.shape
    azimuths = np.pi * (2 * (np.arange(width, 0, -1) - 0.5) / width - 1) - np.arctan2(*mounting[1::-1, 0])
    points = []
    for row, column in np.argwhere(image[..., 0] > 0):
        up, around, reach = inclinations[height - 1 - row], azimuths[column], image[row, column, 0]
        flat = reach * np.cos(up)
        point = mounting @ [flat * np.cos(around), flat * np.sin(around), reach * np.sin(up), 1]
        if poses is not None:
            point = np.linalg.inv(vehicle) @ pose(*poses[row, column].astype(float)) @ point
        points.append([*point[:3], *image[row, column, 1:]])
    return points


def waymo_frame(random, number):
    """A Frame message, its points, and what OpenPCDet keeps of it."""
    motion = np.array([0.02, -0.03, 2.0, 100, -50, 3])
    vehicle, top, side = pose(*motion), pose(0.01, 0.02, 2.6, 1.4, 0, 2.2), pose(0, 0, 1.5, 3, 1, 1)
    beams = np.array([-0.3, -0.1, -0.05, 0.04])
    poses = (motion + random.normal(0, 0.01, (4, 16, 6))).astype("f4")
    images = [random.uniform(0.1, 20, (4, 16, 4)).astype("f4") for _ in range(3)]
    for image, share in zip(images, (0.2, 0.9, 0.5), strict=True):
        image[random.random((4, 16)) < share] = -1
    points = range_points(images[0], beams, top, poses, vehicle)
    points += range_points(images[1], beams, top, poses, vehicle)
    points += range_points(images[2], [-0.7, -0.5, -0.3, -0.1], side, None, vehicle)

    context = field(1, b"made-up")
    context += field(3, field(1, 3) + field(3, -0.8) + field(4, 0.0) + field(5, transform_message(side)))
    context += field(3, field(1, 1) + field(2, beams.tobytes()) + field(5, transform_message(top)))
    time = 1_500_000_000_000_000 + number
    message = field(1, context) + field(2, time) + field(3, transform_message(vehicle))
    message += field(5, field(1, 3) + field(2, field(2, matrix_message(images[2]))))
    first = field(2, matrix_message(images[0])) + field(4, matrix_message(poses))
    message += field(5, field(1, 1) + field(2, first) + field(3, field(2, matrix_message(images[1]))))

    boxes = np.array(
        [[10, 2, 1, 4.5, 2, 1.5, 0.5], [5, -3, 1, 1, 0.75, 2, -2], [30, 0, 1, 4, 2, 2, 0]], float
    )
    types, levels, counts = [1, 2, 1], [0, 2, 0], [40, 9, 0]
    for box, kind, level, count in zip(boxes, types, levels, counts, strict=True):
        sides = b"".join(field(n + 1, float(box[i])) for n, i in enumerate([0, 1, 2, 4, 3, 5, 6]))
        message += field(6, field(1, sides) + field(3, kind) + field(5, level) + field(7, count))
    info = {
        "point_cloud": {"num_features": 5, "lidar_sequence": "segment-a", "sample_idx": number},
        "metadata": {"context_name": "made-up", "timestamp_micros": time},
        "pose": vehicle.astype("f4"),
        "annos": {
            "name": np.array(["Vehicle", "Pedestrian", "Vehicle"]),
            "difficulty": np.array(levels),
            "num_points_in_gt": np.array(counts),
            "gt_boxes_lidar": np.hstack([boxes, np.zeros((3, 2))]),
        },
    }
    return message, np.array(points, "f4"), info


def write_waymo():
    random = np.random.default_rng(0)
    processed = "waymo-processed/waymo_processed_data_v0_5_0/segment-a"
    frames = [waymo_frame(random, number) for number in range(2)]
    records = b""
    for message, _, _ in frames:
        length = struct.pack("<Q", len(message))
        records += length + record_check(length) + message + record_check(message)
    write("waymo/training/segment-a.tfrecord", records)
    write(f"{processed}/segment-a.pkl", pickle.dumps([info for _, _, info in frames], protocol=4))
    write("waymo-protocol-5.pkl", pickle.dumps([info for _, _, info in frames], protocol=5))
    for number, (_, points, _) in enumerate(frames):
        np.save(HERE / processed / f"{number:04}.npy", points)


def add_cameras(tables):
    """One looks ahead and one back, both 1 m up. They take their pictures at the second of the poses."""
    for channel, turn in [("CAM_FRONT", [0.5, -0.5, 0.5, -0.5]), ("CAM_BACK", [0.5, -0.5, -0.5, 0.5])]:
        tables["sensor"].append({"token": channel, "channel": channel})
        mounting = {"token": channel, "sensor_token": channel, "translation": [0, 0, 1], "rotation": turn}
        tables["calibrated_sensor"].append(
            mounting | {"camera_intrinsic": [[1000, 0, 800], [0, 1000, 450], [0, 0, 1]]}
        )
        picture = {
            "ego_pose_token": "p1",
            "calibrated_sensor_token": channel,
            "is_key_frame": True,
            "width": 1600,
            "height": 900,
        }
        tables["sample_data"] += [
            picture | {"token": f"{channel}{i}", "sample_token": f"sample{i}"} for i in range(2)
        ]


def write_mvp_points():
    """The first measured point and two virtual ones lie on an object of class 2."""
    seen = [0, 0, 1, *[0] * 7, 0.75]
    content, file = (
        {
            "virtual_points": np.array([[10.5, 1, -1, *seen], [10, 1.5, -1, *seen]], "f4"),
            "real_points": np.array([[10, 1, -1, 50, *seen]], "f4"),
            "real_points_indice": np.array([0]),
        },
        io.BytesIO(),
    )
    np.save(file, content)
    write("nuscenes/samples/LIDAR_TOP_VIRTUAL/scan.pcd.bin.pkl.npy", file.getvalue())


def write_nuscenes():
    """A vehicle that drives along the map's y at 10 m/s, and a car that drives along its x at 4 m/s."""
    left = [0.5**0.5, 0, 0, 0.5**0.5]
    tables = {
        "scene": [{"token": "s", "name": "scene-0103"}],
        "sensor": [{"token": "l", "channel": "LIDAR_TOP"}],
        "calibrated_sensor": [
            {"token": "m", "sensor_token": "l", "translation": [1, 0, 2], "rotation": [1, 0, 0, 0]}
        ],
        "category": [{"token": "c", "name": "vehicle.car"}],
        "attribute": [{"token": "a", "name": "vehicle.moving"}],
        "instance": [{"token": "i", "category_token": "c"}],
        "sample": [{"token": f"sample{i}", "scene_token": "s", "timestamp": 500_000 * i} for i in range(2)],
        "ego_pose": [
            {"token": f"p{i}", "translation": [100, 200 + 2.5 * i, 0], "rotation": left} for i in range(3)
        ],
    }
    tables["sample_data"] = [
        {
            "token": f"d{i}",
            "sample_token": f"sample{min(i, 1)}",
            "ego_pose_token": f"p{i}",
            "calibrated_sensor_token": "m",
            "timestamp": 250_000 * i,
            "is_key_frame": i != 1,
            "filename": "samples/LIDAR_TOP/scan.pcd.bin",
            "prev": f"d{i - 1}" if i else "",
        }
        for i in range(3)
    ]
    tables["sample_annotation"] = [
        {
            "token": f"b{i}",
            "sample_token": f"sample{i}",
            "instance_token": "i",
            "attribute_tokens": ["a"],
            "translation": [103 + 2 * i, 216, 1],
            "size": [2, 4.5, 1.5],
            "rotation": [1, 0, 0, 0],
            "prev": "b0" if i else "",
            "next": "" if i else "b1",
            "num_lidar_pts": 1,
            "num_radar_pts": 0,
        }
        for i in range(2)
    ]
    add_cameras(tables)
    for name, records in tables.items():
        write(f"nuscenes/v1.0-mini/{name}.json", json.dumps(records).encode())
    write(
        "nuscenes/samples/LIDAR_TOP/scan.pcd.bin",
        np.array([[10, 1, -1, 50, 3], [0.5, 0.5, 0, 9, 4]], "f4").tobytes(),
    )


write_scans()
write_waymo()
write_nuscenes()
write_mvp_points()
