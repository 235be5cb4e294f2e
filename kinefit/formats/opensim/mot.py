"""MOT, OpenSim's table of joint coordinates."""

import re
from collections.abc import Mapping

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath
from kinefit.formats.tabular.tables import number_lines
from kinefit.labels import unique_labels


def write_mot(estimate: Estimate, path: FilePath) -> None:
    """Write `estimate.angles`: rotations in degrees and translations in metres.

    Only the model tells the two apart. Without one, rotations stay radians and the header says so.
    """
    if not estimate.angles:
        raise InputError(f"{path}: the method {estimate.method!r} gave no joint angles to write")
    joints = estimate.model.joints if estimate.model else ()
    turns = {name: joint.kind in "HR" for joint in joints for name in joint.coordinates}
    degrees = bool(joints)  # what follows from the coordinates, such as a shoulder's, is an angle
    columns = {
        name: np.degrees(values) if degrees and turns.get(name, True) else values
        for name, values in estimate.angles.items()
    }
    write_columns(estimate.times, columns, path, degrees)


def write_columns(
    times: Array, columns: Mapping[str, Array], path: FilePath, degrees: bool
) -> None:
    """Write coordinates as they are, under a header that says whether angles are in degrees."""
    names = unique_labels(["time", *(re.sub(r"\s", "_", name) for name in columns)])
    header = [
        "Coordinates",
        "version=1",
        f"nRows={len(times)}",
        f"nColumns={len(names)}",
        f"inDegrees={'yes' if degrees else 'no'}",
        "endheader",
        "\t".join(names),
    ]
    template = "%.9f" + "\t%.9g" * len(columns)
    with atomic_path(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        file.write("\n".join(header) + "\n")
        file.writelines(number_lines([times, *columns.values()], template, missing="NaN"))
