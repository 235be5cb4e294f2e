"""Flags that several commands share. Each is named after its field of `Options`."""

import argparse

from estimators.methods.groups import choices
from kinefit.formats.common.preprocessing import QUATERNION_ORDERS
from kinefit.formats.common.units import METRES


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `kinefit.read` takes."""
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--take", metavar="NAME", help="one of a file's several takes or arrays, by name or number"
    )
    group.add_argument("--subject", metavar="NAME", help="keep only the labels NAME:...")
    group.add_argument(
        "--units", metavar="U", help=f"the unit of length in the file: {', '.join(METRES)}"
    )
    group.add_argument(
        "--rate", metavar="HZ", type=float, help="frames a second, in place of the file's clock"
    )
    group.add_argument(
        "--quaternions",
        choices=QUATERNION_ORDERS,
        help="the order of quaternions whose columns do not name it",
    )
    group.add_argument(
        "--keep-all", action="store_true", help="keep computed and near-empty points as markers"
    )


def add_method(parser: argparse.ArgumentParser, default: str) -> None:
    """Add `--method`. `default` says in words which is used without it."""
    about = f"{', '.join(choices('estimator'))} (`kinefit run` describes them), or module.Class"
    parser.add_argument("--method", metavar="NAME", help=f"{about}; default: {default}")


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add the flags for gait and for inverse dynamics."""
    add = parser.add_argument_group("gait and dynamics").add_argument
    add("--gait", action="store_true", help="add events.csv, cycles.csv and measures.csv")
    about = "the one source of gait events (default: the first of these that has them)"
    add("--events", choices=("file", "plates", "motion"), help=about)
    add("--mass", type=float, metavar="KG", help="the subject's, for --export osim")


def add_cameras(parser: argparse.ArgumentParser) -> None:
    """Add the flags that describe calibrated cameras and their keypoints."""
    from kinefit.formats.keypoints.layouts import LAYOUTS  # slow to import

    add = parser.add_argument_group("cameras").add_argument
    add("--cameras", metavar="TOML", help="a calibration by Anipose, Pose2Sim or Caliscope")
    add("--views", metavar="NAMES", help="the cameras to use, with commas between; default: all")
    add("--layout", metavar="NAME", help=f"the order of numbered keypoints: {', '.join(LAYOUTS)}")
