"""One look for every figure. Series differ in lightness, dash and marker, so grey print works."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

COLOURS = ("#000000", "#E69F00", "#0072B2", "#999999", "#B2182B", "#56B4E9", "#00664B", "#CC79A7")
DASHES = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)), (0, (5, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
TRUTH: dict[str, Any] = {"color": "0.8", "linewidth": 3.2, "linestyle": "-", "zorder": 1}
"""A broad pale line, for the truth or the observation under an estimate."""
COLUMN, PAGE = 3.4, 7.0
"""The widths of a figure, in inches: one column of a paper, or two."""


class _Look(NamedTuple):
    title: str
    colour: str
    dash: Any
    marker: str
    hatch: str = ""


# A method keeps its colour in every figure, and its variants share it.
_METHODS = {
    "todorov": _Look("Todorov", "#C46A00", "--", "s", "///"),
    "todorov_adaptive": _Look("Todorov, adapting the noise", "#C46A00", ":", "^", "///"),
    "todorov_two_pass": _Look("Todorov, two passes", "#C46A00", "-.", "D", "///"),
    "todorov_smoothed": _Look("Todorov, two passes", "#C46A00", ":", "P", "///"),
    "gauss_newton": _Look("kinefit", "#0072B2", "-", "o"),
    "gauss_newton_causal": _Look("kinefit", "#0072B2", "--", "<"),
    "gauss_newton_two_pass": _Look("kinefit", "#0072B2", "-.", ">"),
    "automatic": _Look("kinefit", "#0072B2", "-", "h"),
    "riemannian": _Look("kinefit", "#0072B2", "-", "o"),
    "horn": _Look("Horn", "#000000", ":", "X", "++"),
    "score": _Look("SCoRE", "#6A3D9A", "--", "P", "xxx"),
    "sara": _Look("SARA", "#6A3D9A", ":", "D", "xxx"),
    "skeleton_learning": _Look("de Aguiar", "#B2182B", "--", "^", "..."),
    "kirk": _Look("Kirk (our version)", "#CC79A7", "-.", "v", "xxx"),
    "leonardos": _Look("Leonardos", "#00664B", "--", "d", "\\\\\\"),
    "first_order": _Look("Leonardos, first order", "#7FBF9F", ":", "p", "--"),
    "park_sheikh": _Look("Park and Sheikh (our version)", "#999999", "-.", "*", "oo"),
}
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
    """A figure and its axes in reading order; `size` is about one panel's, in inches.

    The figure is one column wide or two, so that it prints with its text at the size that was set.
    """
    width = COLUMN if size[0] * columns < 1.15 * COLUMN else PAGE
    height = rows * size[1] * min(1.0, width / (size[0] * columns)) ** 0.5
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def method(name: str, marker: bool = True) -> dict[str, Any]:
    """Keywords of `plot` or `errorbar` for a method, by its name in conf/estimator."""
    look = _METHODS.get(name, _Look(name, "#56B4E9", "-", "8"))
    return {"color": look.colour, "linestyle": look.dash, "marker": look.marker if marker else None}


def title(name: str) -> str:
    """A method's name in a figure."""
    return _METHODS[name].title if name in _METHODS else plain(name)


def series(index: int, marker: bool = True) -> dict[str, Any]:
    """Keywords of `plot` or `errorbar` for a series that is not a method."""
    i = index % len(COLOURS)
    return {"color": COLOURS[i], "linestyle": DASHES[i], "marker": MARKERS[i] if marker else None}


def bars(name: str) -> dict[str, Any]:
    """Keywords of `bar` for a method."""
    look = _METHODS[name]
    return {"color": (look.colour, 0.7), "hatch": look.hatch, "edgecolor": "black"}


def plain(text: str) -> str:
    """A user's label, kept from being typeset as mathematics."""
    return text.replace("$", r"\$")


class _Decades(LogLocator):
    """Ticks on a logarithmic axis: the sparsest round numbers of which at least three show."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        for within in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), range(1, 10)):
            ticks = LogLocator(subs=within, numticks=12).tick_values(vmin, vmax)
            if sum(vmin <= tick <= vmax for tick in ticks) >= 3:
                break
        return ticks


def logarithmic(ax: Any, axis: str = "y") -> None:
    """Make an axis logarithmic, with plain numbers on it."""
    ax.set(**{f"{axis}scale": "log"})
    own = getattr(ax, f"{axis}axis")
    own.set_major_locator(_Decades())
    own.set_major_formatter("{x:g}")
    own.set_minor_formatter(NullFormatter())


def spread(ax: Any, places: Any, summary: Any, name: str, label: str) -> None:
    """A method's curve with bars; each row of `summary` is (middle, least, most)."""
    middle, least, most = np.asarray(summary, dtype=float).T
    look = method(name) | {"elinewidth": 0.6, "capsize": 0, "label": plain(label)}
    ax.errorbar(places, middle, np.abs([middle - least, most - middle]), **look)


def forest(
    ax: Any,
    labels: Sequence[str],
    summary: Any,
    methods: Sequence[str],
    groups: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> None:
    """A row for each (middle, low, high) of `summary`, on a logarithmic axis, with its number.

    Args:
        methods: whose look each row has.
        groups: each row's heading, if they have any; rows of one group stand together.
        notes: words after each row's number.
    """
    ticks: list[str] = []
    for i, (middle, low, high) in enumerate(np.asarray(summary, dtype=float)):
        if len(groups) and (i == 0 or groups[i] != groups[i - 1]):
            ticks.append(groups[i])
        reach = np.nan_to_num([[middle - low], [high - middle]])
        look = method(methods[i]) | {"linestyle": "", "elinewidth": 0.8, "capsize": 1.5}
        ax.errorbar([middle], [len(ticks)], xerr=reach, label=f"{labels[i]} ({methods[i]})", **look)
        beside(ax, len(ticks), middle, *notes[i : i + 1])
        ticks.append(labels[i])
    ax.set_yticks(range(len(ticks)), ticks)
    ax.set_ylim(len(ticks) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="0.9", linewidth=0.5)
    for tick in ax.get_yticklabels():
        tick.set_fontweight("bold" if tick.get_text() in groups else "normal")
    if np.isfinite(summary).any():
        logarithmic(ax, "x")


def beside(ax: Any, row: int, value: float, note: str = "") -> None:
    """Write a row's number to the right of the axes."""
    words = [rounded(value) if np.isfinite(value) else "", note]
    place = {"xycoords": ("axes fraction", "data"), "va": "center", "fontsize": 7}
    ax.annotate(", ".join(filter(None, words)) or "-", (1.02, row), **place)


def rounded(value: float) -> str:
    """A positive figure to three digits, or to the unit if it is larger."""
    digits = 2 - int(np.floor(np.log10(float(f"{value:.3g}")))) if 0 < value < np.inf else 0
    return f"{value:.{min(max(digits, 0), 4)}f}"


def numbers(figure: Figure) -> pd.DataFrame:
    """What a figure plots: each point of its lines and bars, with the ends of its error bar."""
    parts = []
    for panel, ax in enumerate(figure.axes, 1):
        drawn: list[tuple[Any, Any, Any]] = []  # label, (points, 2), error bars
        inner = set()
        for group in ax.containers:
            inner |= set(group.get_children())
            if isinstance(group, BarContainer):
                tops = [(bar.get_center()[0], bar.get_y() + bar.get_height()) for bar in group]
                drawn.append((group.get_label(), tops, ()))
            elif isinstance(group, ErrorbarContainer) and group[0] is not None:
                drawn.append((group.get_label(), group[0].get_xydata(), group[2]))
        lines = (x for x in ax.lines if x not in inner and x.get_transform() == ax.transData)
        drawn += [(line.get_label(), line.get_xydata(), ()) for line in lines]
        for label, points, whiskers in drawn:
            part = pd.DataFrame(np.reshape(points, (-1, 2)), columns=["x", "y"])
            ends = [_ends(bar) for own in whiskers[:1] for bar in own.get_segments()]
            part[["low", "high"]] = ends if len(ends) == len(part) > 0 else np.nan
            names = {"panel": panel, "title": ax.get_title("left"), "series": label.lstrip("_")}
            parts.append(part.assign(**names, x_axis=ax.get_xlabel(), y_axis=ax.get_ylabel()))
    columns = ["panel", "title", "series", "x_axis", "y_axis", "x", "y", "low", "high"]
    return (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=columns)


def _ends(bar: Any) -> list[float]:
    """The two ends of an error bar, along whichever axis it lies."""
    return bar[:, int(bar[0, 0] == bar[1, 0])].tolist() if np.shape(bar) == (2, 2) else [np.nan] * 2
