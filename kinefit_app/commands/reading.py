"""The options that every command which reads a recording shares."""

import argparse
from os import PathLike

import kinefit
from kinefit.formats.common.preprocessing import QUATERNION_ORDERS
from kinefit.formats.common.units import METRES
from kinefit.recording import Recording


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read` takes."""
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


def read(path: str | PathLike[str], arguments: argparse.Namespace) -> Recording:
    """The recording in a file, read as the flags say."""
    return kinefit.read(
        path,
        units=arguments.units,
        rate=arguments.rate,
        subject=arguments.subject,
        keep_all=arguments.keep_all,
        take=arguments.take,
        quaternions=arguments.quaternions,
    )
