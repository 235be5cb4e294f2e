"""The errors against each reference, as a picture."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style

_UNITS = {"centre_mm": "centre (mm)", "flexion_deg": "flexion (deg)", "length_mm": "length (mm)"}


def draw(table: pd.DataFrame) -> Figure:
    """A dot for each joint, and the method's mark at the median, whose number stands beside."""
    groups = list(table.groupby(["reference", "quantity"], sort=False))
    figure, axes = style.panels(-(-len(groups) // 2), 2, (3.5, 2.2))
    for ax, ((reference, quantity), own) in zip(axes, groups, strict=False):
        titles = []
        for row, (name, errors) in enumerate(own.groupby("method", sort=False).error):
            method, comma, variant = str(name).partition(", ")
            method = "gauss_newton" if method == "kinefit" else method
            titles.append(style.title(method) + comma + variant)
            look = style.method(method) | {"linestyle": "", "label": titles[-1]}
            ax.plot(errors, np.full(len(errors), row), ".", color="0.7", markersize=3)
            ax.plot(errors.median(), row, markersize=5, **look)
            lost = np.isinf(errors).sum()
            style.beside(ax, row, errors.median(), f"{lost} missing" if lost else "")
        ax.set_yticks(range(len(titles)), titles)
        ax.set(xlabel=f"error of {_UNITS[quantity]}", title=reference)
        ax.set(xlim=(0, None), ylim=(len(titles) - 0.5, -0.5))
    for ax in axes[len(groups) :]:
        ax.set_axis_off()
    return figure
