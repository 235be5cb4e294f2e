"""The little of a trial that an index needs. It is kept inside the trial's own page."""

import base64
from pathlib import Path
from typing import Any

import numpy as np

from estimators.quality.evidence import Z95, Quality
from estimators.quality.verdict import answer, precision
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit_app.report.document import read_data
from kinefit_app.report.series import clearest_angles, other_side, shown_unit
from kinefit_app.report.timeline import Bins, pack
from kinefit_app.report.verdict import headline

_VERSION = 1
_BYTES, _BYTES_PER_POINT = 200_000, 12
_MOST_POINTS = 1000  # about one to a pixel


def digest(quality: Quality) -> dict[str, Any]:
    """The verdict, and each angle's extremes and interval in bins of frames."""
    estimate = quality.estimate
    points = _BYTES // (_BYTES_PER_POINT * max(len(estimate.angles), 1))
    bins = Bins(quality, min(points, _MOST_POINTS))
    found = answer(quality)
    angles = {}
    for name, values in estimate.angles.items():
        (unit, scale), std = shown_unit(quality, name), estimate.angles_std.get(name)
        angles[name] = {
            "unit": unit,
            "twin": other_side(name, estimate.angles),
            "low": pack(scale * bins.lowest(values)),
            "high": pack(scale * bins.highest(values)),
            "band": None if std is None else pack(Z95 * scale * bins.highest(std)),
        }
    times = estimate.times[bins.edges[:-1]]
    return {
        "format_version": _VERSION,
        "grade": found.grade,
        "title": found.title,
        "advice": headline(quality),
        "precision": precision(quality).title,
        "firstAngle": next(iter(clearest_angles(quality)), None),
        "times": pack(times - times[0]),
        "angles": angles,
    }


def read_digest(page: Path) -> dict[str, Any]:
    """The digest in a trial's page."""
    found = read_data(page, "digest")
    if not found or found["format_version"] != _VERSION:
        raise InputError(f"{page}: another release of kinefit wrote it; fit the trial again")
    return found


def thinned(full: dict[str, Any], size: int) -> dict[str, Any]:
    """A digest's times and angles in about `size` bytes, with every extreme kept."""
    times = _unpack(full["times"])
    most = size // (_BYTES_PER_POINT * max(len(full["angles"]), 1))
    count = max(1, min(len(times), most))
    starts = np.arange(count) * len(times) // count
    reducers = {"low": np.fmin, "high": np.fmax, "band": np.fmax}
    angles = {
        name: angle
        | {k: pack(f.reduceat(_unpack(angle[k]), starts)) for k, f in reducers.items() if angle[k]}
        for name, angle in full["angles"].items()
    }
    return {"times": pack(times[starts]), "angles": angles}


def _unpack(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f4")
