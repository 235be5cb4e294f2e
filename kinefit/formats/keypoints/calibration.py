"""Camera calibrations in the TOML of Anipose, Pose2Sim and Caliscope."""

import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.text import read_text
from kinefit.formats.common.units import METRES, length_unit
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.labels import unique_labels

MOST_CAMERAS = 64


def read_calibration(path: FilePath, *, units: str = "m") -> list[CalibratedCamera]:
    """The cameras of a calibration, in the file's order.

    Args:
        path: a TOML file with a table for each camera.
        units: of its translations, which the file does not state.

    Returns:
        Cameras with translations in metres. Caliscope's are named `cam_PORT`.
    """
    if (unit := length_unit(units)) is None:
        raise unknown("unit of length", units, METRES)
    with naming(path):
        try:
            tables = list(_camera_tables(tomllib.loads(read_text(path))))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        if not 0 < len(tables) <= MOST_CAMERAS:
            raise InputError(
                f"it holds {len(tables)} cameras, and 1 to {MOST_CAMERAS} are needed: each a table "
                "with matrix, distortions, rotation and translation, as Anipose, Pose2Sim and "
                "Caliscope write them"
            )
        names = unique_labels(_name(key, table) for key, table in tables)
        return [
            _camera(n, table, METRES[unit]) for n, (_, table) in zip(names, tables, strict=True)
        ]


def _camera_tables(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, table in document.items():
        if key == "cameras" and isinstance(table, dict):
            yield from _camera_tables(table)
        elif isinstance(table, dict) and {"matrix", "rotation", "translation"} & table.keys():
            yield key, table


def _name(key: str, table: dict[str, Any]) -> str:
    port = table.get("port", table.get("cam_id"))
    name = str(table.get("name") or (key if port is None else f"cam_{port}"))
    return name.replace("/", "_").replace(":", "_")  # both set off the parts of a label


def _camera(name: str, table: dict[str, Any], metres: float) -> CalibratedCamera:
    def numbers(key: str, *sizes: int) -> Array:
        try:
            values = np.array(table.get(key), dtype=float).ravel()
        except (TypeError, ValueError, OverflowError):
            values = np.array([np.nan])
        if len(values) not in sizes or not (np.abs(values) < 1e12).all():
            raise InputError(
                f"camera {name} needs {sizes[0]} numbers as its {key}; is it calibrated?"
            )
        return values

    matrix, rotation = numbers("matrix", 9).reshape(3, 3), numbers("rotation", 3, 9)
    if not np.allclose(matrix[2], [0, 0, 1]):
        raise InputError(f"the matrix of camera {name} must end in the row [0, 0, 1]")
    if len(rotation) == 9:
        axes = rotation.reshape(3, 3)
        if np.abs(axes @ axes.T - np.eye(3)).max() > 0.01 or np.linalg.det(axes) < 0:
            raise InputError(f"the rotation of camera {name} is not a rotation matrix")
        from scipy.spatial.transform import Rotation  # slow to import

        rotation = Rotation.from_matrix(axes).as_rotvec()
    spelled = "distortion" if "distortion" in table else "distortions"
    distortion = numbers(spelled, 5, *range(15)) if spelled in table else np.zeros(0)
    if distortion[12:].any():
        raise InputError(f"camera {name} has a tilted sensor; calibrate it without")
    return CalibratedCamera(
        name,
        (matrix[0, 0], matrix[1, 1], matrix[0, 2], matrix[1, 2]),
        distortion=tuple(distortion[:12]),
        fisheye=str(table.get("fisheye")).lower() == "true",
        rotation=tuple(rotation),
        translation=tuple(metres * numbers("translation", 3)),
        size=tuple(numbers("size", 2)) if "size" in table else None,
    )
