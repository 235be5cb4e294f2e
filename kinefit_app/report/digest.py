"""The little of a trial that an index needs. It is kept inside the trial's own page."""

import base64
from pathlib import Path
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.verdict import answer, precision
from kinefit.analysis.results import PERCENT
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.uncertainty import Z95
from kinefit_app.report.cycles import mean_cycle
from kinefit_app.report.document import read_data
from kinefit_app.report.series import clearest_angles, shown_unit
from kinefit_app.report.timeline import MISSING, Bins, pack
from kinefit_app.report.verdict import headline

_VERSION = 1
_MOST_SAMPLES = 16_000  # of all the angles together
_MOST_BINS = 1000  # about one to a pixel
_FEWEST = 11  # points on a curve, however many trials there are


def digest(quality: Quality) -> dict[str, Any]:
    """The verdict, each angle's extremes and interval in bins of frames, and its mean gait cycle.

    Each table has a row for each angle. An angle of the trunk is over the left cycles.
    """
    estimate, found = quality.estimate, answer(quality)
    bins = Bins(quality, min(_MOST_SAMPLES // max(len(estimate.angles), 1), _MOST_BINS))
    units = {name: shown_unit(quality, name) for name in estimate.angles}
    tables: dict[str, list[Array]] = {"low": [], "high": [], "band": []}
    unknown = np.full(len(estimate.times), np.nan)
    for name, (_, scale) in units.items():
        tables["low"].append(scale * bins.lowest(estimate.angles[name]))
        tables["high"].append(scale * bins.highest(estimate.angles[name]))
        tables["band"].append(Z95 * scale * bins.highest(estimate.angles_std.get(name, unknown)))
    if (gait := estimate.gait) and gait.cycles:
        means = [mean_cycle(gait, name, "r" if name.endswith("_r") else "l") for name in units]
        for i, key in enumerate(("cycle", "cycleBand")):
            tables[key] = [own[i] if own else np.nan * PERCENT for own in means]
    times = estimate.times[bins.edges[:-1]]
    return {
        "format_version": _VERSION,
        "grade": found.grade,
        "title": found.title,
        "advice": headline(quality),
        "precision": precision(quality).title,
        "firstAngle": next(iter(clearest_angles(quality)), None),
        "units": {name: unit for name, (unit, _) in units.items()},
        "times": pack(times - times[0]),
        "tables": {key: pack(np.array(rows)) for key, rows in tables.items() if rows},
    }


def read_digest(page: Path) -> dict[str, Any]:
    """The digest in a trial's page."""
    found = read_data(page, "digest")
    if not found or found["format_version"] != _VERSION:
        raise InputError(f"{page}: another release of kinefit wrote it; fit the trial again")
    return found


def thinned(full: dict[str, Any], size: int) -> dict[str, Any]:
    """A digest's curves in about `size` bytes. Those against time keep every extreme."""
    count, times = len(full["units"]), _unpack(full["times"])
    tables = {key: _unpack(text).reshape(count, -1) for key, text in full["tables"].items()}
    room = size // (2 * max(count, 1))  # numbers for each angle
    percent = PERCENT[:0]
    if "cycle" in tables:
        percent = PERCENT[:: next((k for k in (1, 2, 4, 5) if 3 * 100 // k <= room), 10)]
    bins = min(len(times), max((room - 2 * len(percent)) // 4, _FEWEST))
    starts = np.arange(bins) * len(times) // bins
    for key, rows in tables.items():
        extreme = np.fmin if key == "low" else np.fmax
        tables[key] = rows[:, percent] if "cycle" in key else extreme.reduceat(rows, starts, axis=1)
    packed = {key: _in_steps(rows) for key, rows in tables.items()}
    return {"times": pack(times[starts]), "percent": pack(percent), "tables": packed}


def _in_steps(rows: Array) -> dict[str, str]:
    """Each row as 16-bit multiples of a step of its own."""
    known = np.isfinite(rows)
    steps = np.abs(np.where(known, rows, 0)).max(axis=1, keepdims=True, initial=1e-9) / 32767
    multiples = np.where(known, np.round(rows / steps), MISSING)
    return {"steps": pack(steps), "multiples": pack(multiples, "<i2")}


def _unpack(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f4")
