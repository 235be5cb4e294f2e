"""A quick figure of an estimate's angles. Only `Estimate.plot` imports it: matplotlib is slow."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from kinefit.errors import InputError, unknown
from kinefit.uncertainty import Z95

if TYPE_CHECKING:
    from kinefit.estimate import Estimate


def plot_angles(estimate: Estimate, names: Iterable[str] | None) -> Figure:
    """A panel for each coordinate, with its 95% band."""
    joints = estimate.model.joints if estimate.model else ()
    lengths = {name for joint in joints if joint.kind in "ST" for name in joint.coordinates}
    if names is None:
        names = [name for name in estimate.angles if name not in lengths] or [*estimate.angles]
    names = [names] if isinstance(names, str) else list(names)
    if not names:
        raise InputError("there are no joint angles to plot")
    for name in (name for name in names if name not in estimate.angles):
        raise unknown("coordinate", name, estimate.angles)
    columns = min(len(names), 3 if len(names) <= 12 else 6)
    rows = math.ceil(len(names) / columns)
    figure = plt.figure(figsize=(1 + 3 * columns, 0.7 + 2 * rows), layout="constrained")
    for i, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, i + 1)
        scale, unit = (1.0, "m") if name in lengths else (math.degrees(1.0), "degrees")
        values = scale * estimate.angles[name]
        axes.plot(estimate.times, values)
        if name in estimate.angles_std:
            half = Z95 * scale * estimate.angles_std[name]
            axes.fill_between(estimate.times, values - half, values + half, alpha=0.25, linewidth=0)
        axes.set_title(name, parse_math=False)
        axes.set_ylabel(unit)
    figure.supxlabel("time (s)" + "; bands are 95% intervals" * bool(estimate.angles_std))
    return figure
