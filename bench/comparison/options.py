"""The command-line options that the comparisons share."""

import argparse
import os
from pathlib import Path

from comparison.environment import ROOT


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def folder(text: str) -> Path:
    return Path(text).resolve()


TEST_DATA = folder(os.environ.get("LODE_TEST_DATA", f"{ROOT}/../shared/data"))


def parse_with_shared_options(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("--threads", type=positive, default=2, help="of each side (default: 2)")
    parser.add_argument(
        "--env", type=folder, help="make the peer's environment here and keep it, or reuse it"
    )
    parser.add_argument(
        "--data", type=folder, default=TEST_DATA / "kitti", help="a KITTI folder with ImageSets/"
    )
    parser.add_argument("--build", type=folder, default=ROOT / "build", help="Lode's release build folder")
    parser.add_argument("--no-build", action="store_true", help="use the programs in --build as they are")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"{options.data} is missing. Give --data a KITTI folder")
    return options
