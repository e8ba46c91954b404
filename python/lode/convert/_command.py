"""The command `lode-convert`."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from lode._messages import Error, Listener, LodeWarning, UsageError
from lode._options import Pathlike
from lode.convert._bags import CONTAINERS
from lode.convert._captures import ouster_sweeps, velodyne_sweeps, warn_if_cut_off
from lode.convert._output import DriveWriter
from lode.convert._ros import convert_messages
from lode.convert._surveys import SURVEYS
from lode.convert._sweeps import until_damaged


def convert_capture(path: Path, drive: DriveWriter, metadata: Pathlike | None) -> None:
    described = Path(metadata) if metadata else path.with_suffix(".json")
    if metadata or described.exists():
        drive.add(until_damaged(partial(ouster_sweeps, path, described), path))
    else:
        drive.add(until_damaged(partial(velodyne_sweeps, path), path))
    if not drive.scans:
        raise Error(
            f"{path}: it holds no scan of a Velodyne. One of an Ouster needs its JSON file: --metadata FILE"
        )
    warn_if_cut_off(path)


def convert_surveys(files: list[Path], out: Path, listener: Listener) -> int:
    count = 0
    for done, file in enumerate(files):
        try:
            count += SURVEYS[file.suffix.lower()](file, out / "scans")
        except Error:
            raise
        except Exception as error:  # Each library has its own types.
            raise Error(f"{file}: it cannot be read: {error}") from error
        listener.on_progress("Converting", done + 1, len(files), "")
    return count


def convert(
    recording: Pathlike,
    out: Pathlike,
    *,
    topic: str | None = None,
    odometry: str | None = None,
    metadata: Pathlike | None = None,
    quiet: bool = False,
) -> int:
    """Does what `lode-convert` does, and returns the number of scans."""
    path, out = Path(recording), Path(out)
    if not path.exists():
        raise Error(f"{path}: there is no such file or folder")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise Error(f"{out}: it exists and is not empty. Choose a new or empty folder")
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    has_messages = any(file.suffix.lower() in CONTAINERS or file.name == "metadata.yaml" for file in files)
    if not has_messages and (topic is not None or odometry is not None):
        raise UsageError("--topic and --odometry are for ROS bags and MCAP files")
    if not has_messages and (surveys := [file for file in files if file.suffix.lower() in SURVEYS]):
        return convert_surveys(surveys, out, Listener(quiet))

    drive = DriveWriter(out, Listener(quiet))
    try:
        if has_messages:
            convert_messages(path, drive, topic, odometry)
        elif path.suffix.lower() in (".pcap", ".pcapng"):
            convert_capture(path, drive, metadata)
        else:
            raise Error(
                f"{path}: expected a .bag, .db3, .mcap, .pcap, .laz or .e57 file, or a ROS 2 bag's folder"
            )
    finally:  # What was converted before an error or Ctrl-C is a drive too.
        drive.write_times()
    if not drive.scans:
        raise Error(f"{path}: it holds no scan")
    return len(drive.scans)


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "lode-convert", description="Turn a recording into a drive that Lode reads."
    )
    parser.add_argument(
        "recording", metavar="RECORDING", help="a ROS bag, an MCAP file, a .pcap capture, or LAZ or E57 files"
    )
    parser.add_argument("--out", metavar="DRIVE", required=True, help="a new or empty folder")
    parser.add_argument("--topic", metavar="NAME", help="that of the points, if there are several")
    parser.add_argument("--odometry", metavar="NAME", help="a topic to take the poses from")
    parser.add_argument(
        "--metadata", metavar="FILE", help="an Ouster's JSON file (default: the one of the capture's name)"
    )
    options = parser.parse_args(words)
    with warnings.catch_warnings(action="always", category=LodeWarning):
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            count = convert(**vars(options))
        except (Error, OSError) as error:
            place = (
                "" if str(error).startswith((options.recording, options.out)) else f"{options.recording}: "
            )
            print(f"error: {place}{error}", file=sys.stderr)
            return 2 if isinstance(error, UsageError) else 1
        except KeyboardInterrupt:
            print(f"Stopped. {options.out} holds the scans so far.", file=sys.stderr)
            return 130
    print(f"{options.out}: {count} scan{'' if count == 1 else 's'}")
    return 0
