"""Network captures of Ouster's and Velodyne's scanners."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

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


def is_misnamed_vlp16(packets: list[bytes]) -> bool:
    """Early VLP-16s call themselves HDL-32E, which sends a packet at least every 553 microseconds."""
    hdl32e = 0x21
    stamps = [struct.unpack("<I", packet[-6:-2])[0] for packet in packets if packet[-1] == hdl32e]
    return len(stamps) == len(packets) > 1 and bool(np.median(np.diff(stamps)) > 600)


def decoded_as_vlp16(library: Any, packets: Iterable[tuple[float, bytes]]) -> Iterator[Any]:
    vlp16 = b"\x22"
    decoder = library.StreamDecoder(library.Config())
    for stamp, packet in packets:
        yield decoder.decode(stamp, packet[:-1] + vlp16, True)
    yield decoder.finish(True)


def velodyne_sweeps(capture: Path) -> Iterator[Sweep]:
    library = optional("velodyne_decoder", "velodyne")
    packets = (each for each in library.util.iter_pcap(str(capture)) if len(each[1]) == library.PACKET_SIZE)
    first = list(islice(packets, 50))
    if is_misnamed_vlp16([packet for _, packet in first]):
        turns = decoded_as_vlp16(library, chain(first, packets))
    else:
        turns = library.read_pcap(str(capture), as_pcl_structs=True)
    for stamp, points in filter(None, turns):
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
