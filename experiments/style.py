"""One look for every figure. Series differ in lightness, dash and marker, so grey print works."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

COLOURS = ("#000000", "#E69F00", "#0072B2", "#999999", "#B2182B", "#56B4E9", "#00664B", "#CC79A7")
DASHES = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)), (0, (5, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
HATCHES = ("", "///", "...", "xxx", "\\\\\\", "++", "oo", "--")
TRUTH: dict[str, Any] = {"color": "0.72", "linewidth": 3.2, "linestyle": "-", "zorder": 1}
"""A broad pale line, for the truth or the observation under an estimate."""

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=DASHES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "errorbar.capsize": 2,
    "figure.titlesize": 10,
    "font.size": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
}


def styled() -> AbstractContextManager[None]:
    """The style, within this block. Tasks run inside one."""
    return matplotlib.rc_context(_SETTINGS)


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (3.4, 2.6), **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes in reading order; `size` is one panel's, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def series(index: int, marker: bool = True) -> dict[str, Any]:
    """Keywords of `plot` or `errorbar` for one series."""
    i = index % len(COLOURS)
    return {"color": COLOURS[i], "linestyle": DASHES[i], "marker": MARKERS[i] if marker else None}


def bars(index: int) -> dict[str, Any]:
    """Keywords of `bar` for one series."""
    fill = ("0.35", "#F5D391", "#9CCBE8", "white")[index % 4]
    return {"color": fill, "hatch": HATCHES[index % len(HATCHES)], "edgecolor": "black"}


def plain(text: str) -> str:
    """A user's label, kept from being typeset as mathematics."""
    return text.replace("$", r"\$")


class _Decades(LogLocator):
    """Ticks on a logarithmic axis: the sparsest round numbers of which at least three show."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        for within in ((1,), (1, 3), (1, 2, 5), range(1, 10)):
            ticks = LogLocator(subs=within, numticks=12).tick_values(vmin, vmax)
            if sum(vmin <= tick <= vmax for tick in ticks) >= 3:
                break
        return ticks


def logarithmic(ax: Any) -> None:
    """Make the y axis logarithmic, with plain numbers on it."""
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(_Decades())
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def spread(ax: Any, places: Any, summary: Any, index: int, label: str) -> None:
    """A series with bars; each row of `summary` holds its middle, least and most value."""
    middle, least, most = np.asarray(summary, dtype=float).T
    look = series(index) | {"elinewidth": 0.6, "capsize": 0, "label": plain(label)}
    ax.errorbar(places, middle, np.abs([middle - least, most - middle]), **look)
