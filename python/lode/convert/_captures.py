"""Network captures of Ouster's and Velodyne's scanners."""

import struct
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from lode.convert._sweeps import Sweep, optional, sweep_of, warn


def ouster_sweeps(capture: Path, metadata: Path) -> Iterator[Sweep]:
    sdk, core = optional("ouster.sdk", "ouster"), optional("ouster.sdk.core", "ouster")
    with closing(sdk.open_source(str(capture), meta=[str(metadata)], sensor_idx=0)) as source:
        to_points = core.XYZLut(source.sensor_info[0])
        for (turn,) in source:
            is_measured = (turn.status & 1) == 1 if turn is not None else np.zeros(0, bool)
            if not is_measured.any():
                continue
            points = to_points(turn)[:, is_measured]
            rings, times = np.meshgrid(np.arange(len(points)), turn.timestamp[is_measured], indexing="ij")
            fields = {
                "x": points[..., 0],
                "y": points[..., 1],
                "z": points[..., 2],
                "ring": rings,
                "t": times - times.min(),
            }
            if "REFLECTIVITY" in turn.fields:
                fields["intensity"] = turn.field("REFLECTIVITY")[:, is_measured]
            yield sweep_of({name: values.ravel() for name, values in fields.items()}, int(times.min()) / 1e9)


def velodyne_sweeps(capture: Path) -> Iterator[Sweep]:
    for stamp, points in optional("velodyne_decoder", "velodyne").read_pcap(
        str(capture), as_pcl_structs=True
    ):
        # The scanner's own clock starts again each hour.
        yield sweep_of({name: points[name] for name in points.dtype.names}, stamp.host)


def warn_if_cut_off(capture: Path) -> None:
    """The vendors' readers stop at half a packet without a word."""
    with capture.open("rb") as file:
        order = {b"\xa1": "<", b"\xd4": ">", b"\x4d": ">"}.get(file.read(4)[3:])
        position = 24
        while order and file.seek(position + 8) and len(length := file.read(4)) == 4:
            position += 16 + struct.unpack(order + "I", length)[0]
    if order and position != capture.stat().st_size:
        warn(f"{capture}: it is cut off within a packet. What comes before that is kept")
