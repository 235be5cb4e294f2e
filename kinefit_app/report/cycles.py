"""The page of gait cycles: each angle from one foot strike to the next, left beside right."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.words import counted
from kinefit.analysis.results import Cycle, Gait, Measure
from kinefit.arrays import Array, mean_seen
from kinefit.uncertainty import Z95
from kinefit_app.report.links import pick
from kinefit_app.report.markup import Html, card, legend, table, tag
from kinefit_app.report.timeline import pack, pack_size

_SIDES = {"l": "left", "r": "right"}
_MOST_DRAWN = 400  # single cycles of one side, over all the plots; a mean is of every cycle
_SOURCES = {"file": "the file", "plates": "the force plates", "motion": "the motion"}
_DECIMALS = {"m": 2, "s": 2, "m/s": 2}


def section(quality: Quality) -> Html | None:
    """A plot for each angle, and the means of the measures."""
    gait = quality.estimate.gait
    if gait is None:
        return None
    if not gait.cycles:
        return card("cycles", "Gait cycles", "No whole stride was found.")
    counts = (counted(len(_cycles(gait, side)), f"{word} cycle") for side, word in _SIDES.items())
    sources = dict.fromkeys(_SOURCES.get(event.source, event.source) for event in gait.events)
    about = (
        f"{' and '.join(counts)}, each from a foot strike to the next of the same foot. "
        f"The events come from {' and '.join(sources)}. Thin lines are single cycles, and "
        "triangles mark the foot off."
    )
    plots = (
        tag(
            "figure",
            tag("figcaption.name", pick("angle", next(iter(names.values())), title)),
            tag("div.plot", data_cycles=title),
        )
        for title, names in _pairs(gait).items()
    )
    of_angles = [mean for mean in gait.means if mean.measure.endswith(("_max", "_min", "_range"))]
    return card(
        "cycles",
        "Gait cycles",
        about,
        _means(mean for mean in gait.means if mean not in of_angles),
        legend(left="left, with its 95% interval", right="right"),
        tag("div.plots", plots),
        tag("details", tag("summary", "Each angle's peaks and range"), _means(of_angles)),
    )


def gait_data(quality: Quality) -> dict[str, Any] | None:
    """The events, on the page's clock, and the curves of each plot."""
    gait = quality.estimate.gait
    if gait is None:
        return None
    times = np.array([event.time for event in gait.events]) - quality.estimate.times[0]
    return {
        "times": pack(times),
        "kinds": [f"{event.side} {event.event}" for event in gait.events],
        "plots": {
            title: [_curves(gait, side, name) for side, name in names.items()]
            for title, names in _pairs(gait).items()
        },
    }


def mean_cycle(gait: Gait, name: str, side: str) -> tuple[Array, Array] | None:
    """An angle's mean over one side's cycles, and half its usual 95% interval, in degrees.

    The interval is that of one cycle: most of the error repeats, so a mean is little better known.
    """
    cycles = _cycles(gait, side)
    if not cycles or name not in cycles[0].names:
        return None
    i = cycles[0].names.index(name)
    mean = mean_seen(np.array([(cycle.values[:, i], Z95 * cycle.std[:, i]) for cycle in cycles]))
    return np.degrees(mean[0]), np.degrees(mean[1])


def _cycles(gait: Gait, side: str) -> list[Cycle]:
    return [cycle for cycle in gait.cycles if cycle.side == side]


def _pairs(gait: Gait) -> dict[str, dict[str, str]]:
    """Title -> side -> the angle that is drawn over that side's cycles. The trunk's is in both."""
    pairs: dict[str, dict[str, str]] = {}
    for side in _SIDES:
        for cycle in _cycles(gait, side)[:1]:
            for name in cycle.names:
                if name.endswith(f"_{side}") or not name.endswith(("_l", "_r")):
                    pairs.setdefault(name.removesuffix(f"_{side}"), {})[side] = name
    return pairs


def _curves(gait: Gait, side: str, name: str) -> dict[str, Any]:
    cycles, mean = _cycles(gait, side), mean_cycle(gait, name, side)
    assert mean is not None
    stride = math.ceil(len(cycles) * len(cycles[0].names) / _MOST_DRAWN)
    drawn = cycles[::stride] if cycles[1:] else []
    offs = [(c.off - c.start) / (c.stop - c.start) for c in cycles if c.off is not None]
    return {
        "side": side,
        "name": _SIDES[side],
        "unit": "°",
        "high": pack(mean[0]),
        "parts": [pack_size(mean[1])],
        "off": 100 * float(np.mean(offs)) if offs else None,
        "cycles": [pack(np.degrees(cycle.angles[name])) for cycle in drawn],
    }


def _means(means: Iterable[Measure]) -> Html:
    rows: dict[str, dict[str, Measure]] = {}
    for mean in means:
        rows.setdefault(f"{mean.measure.replace('_', ' ')}, {mean.unit}", {})[mean.side] = mean
    heads = [tag("th.ends", "mean (95% interval)"), *_SIDES.values()]
    cells = (
        [tag("td.ends", title), *(_figure(own.get(side)) for side in _SIDES)]
        for title, own in rows.items()
    )
    return table(heads, cells)


def _figure(mean: Measure | None) -> Html:
    if mean is None or np.isnan(mean.value):
        return tag("td", "\N{EN DASH}")
    value, low, high = (f"{v:.{_DECIMALS.get(mean.unit, 1)}f}" for v in mean[-3:])
    interval = tag("span.note.interval", f"({low} to {high})") if np.isfinite(mean.low) else None
    return tag("td", value, " ", interval)
