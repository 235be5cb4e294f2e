"""Tables of MediaPipe's landmarks, which are told by their `visibility` columns."""

from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.tabular.columns import Group

_LARGEST_SHARE = 3.0  # of the image's size; MediaPipe also places points that are out of view


def depth_columns(groups: Sequence[Group], table: dict[int, Array]) -> list[int]:
    """The z of each landmark whose x and y are in the image. It is a rough depth, and is not used.

    MediaPipe's world landmarks are positions instead: metres from between the hips.
    """
    marks = [group.columns for group in groups if group.parts == "xyz"]
    seen = _seen([table[x] for x, _, _ in marks])
    is_world = len(seen) and np.mean(seen < 0) > 0.2 and np.abs(seen).max() < _LARGEST_SHARE
    return [] if is_world else [z for _, _, z in marks]


def to_pixels(points: dict[str, Array], image: Sequence[float] | None) -> None:
    """Scale landmarks, in place, that are shares of the image's width and height."""
    seen = _seen([values[:, :2].ravel() for values in points.values()])
    if not len(seen) or np.quantile(np.abs(seen), 0.9) > _LARGEST_SHARE:
        return
    if image is None:
        raise InputError(
            "x and y are shares of the image's width and height, as MediaPipe gives them; give "
            "the image's size by --image or in the calibration (in Python, image=), or pixels"
        )
    for values in points.values():
        values[(values[:, :2] == -1).all(axis=1)] = np.nan
        values[:, :2] *= image


def _seen(columns: list[Array]) -> Array:
    values = np.concatenate([[], *columns])
    return values[np.isfinite(values) & (values != 0) & (values != -1)]
