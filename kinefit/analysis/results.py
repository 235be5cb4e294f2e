"""What an analysis finds: events, cycles and measures, and their tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import unknown
from kinefit.uncertainty import Z95

if TYPE_CHECKING:
    from pandas import DataFrame

PERCENT = np.arange(101)


class Event(NamedTuple):
    """A foot's landing or leaving.

    Attributes:
        time: in seconds, on the recording's clock.
        side: "l" or "r".
        event: "strike" or "off".
        source: "file", "plates" or "motion".
    """

    time: float
    side: str
    event: str
    source: str


class Cycle(NamedTuple):
    """One cycle, resampled at every percent of its duration.

    Attributes:
        side: "l" or "r" for a stride; empty for any other cycle.
        number: from 1, among those of its side.
        start, stop: in seconds.
        off: when the foot leaves the ground, if that is known.
        names: the coordinates.
        values, std: (101, coordinates) radians; a standard error is NaN if the fit has none.
    """

    side: str
    number: int
    start: float
    stop: float
    off: float | None
    names: tuple[str, ...]
    values: Array
    std: Array

    @property
    def angles(self) -> dict[str, Array]:
        """Coordinate -> (101,) radians."""
        return dict(zip(self.names, self.values.T, strict=True))

    @property
    def low(self) -> dict[str, Array]:
        """The lower edge of each angle's 95% band."""
        return dict(zip(self.names, (self.values - Z95 * self.std).T, strict=True))

    @property
    def high(self) -> dict[str, Array]:
        """The upper edge."""
        return dict(zip(self.names, (self.values + Z95 * self.std).T, strict=True))


class Measure(NamedTuple):
    """One number of one cycle, or, where `cycle` is None, its mean over a side's cycles.

    `low` and `high` bound the 95% interval of its measurement, and are NaN if that is unknown.
    """

    side: str
    cycle: int | None
    measure: str
    unit: str
    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Cycles:
    """The cycles of one trial, and what was measured on them.

    Attributes:
        cycles: each with its angles from 0 to 100%.
        measures: of each cycle. Angles are in degrees.
        means: of each measure over a side's cycles.
        draws: (means, draws) plausible values of those, which `compare` pairs between trials.
    """

    cycles: Sequence[Cycle]
    measures: Sequence[Measure]
    means: Sequence[Measure]
    draws: Array

    def __post_init__(self) -> None:  # a stored row comes back as a plain tuple
        for name, kind in (("cycles", Cycle), ("measures", Measure), ("means", Measure)):
            object.__setattr__(self, name, tuple(kind(*row) for row in getattr(self, name)))

    def to_dataframe(self, table: str = "measures") -> DataFrame:
        """A table with the columns of the file of that name.

        Args:
            table: "measures", "means", "cycles", or for gait "events".

        Returns:
            The table.
        """
        from pandas import DataFrame  # slow to import

        return DataFrame(self.columns(table))

    def columns(self, table: str) -> dict[str, Any]:
        """The same table, as column -> values."""
        if table in ("measures", "means"):
            return by_column(getattr(self, table), Measure._fields)
        if table != "cycles":
            raise unknown("table", table, ["measures", "means", "cycles"])
        cycles, count = self.cycles, len(PERCENT)
        columns = {
            "side": [cycle.side for cycle in cycles for _ in PERCENT],
            "cycle": np.repeat([cycle.number for cycle in cycles], count),
            "percent": np.tile(PERCENT, len(cycles)),
            "time": np.ravel([np.linspace(cycle.start, cycle.stop, count) for cycle in cycles]),
        }
        for i, name in enumerate(cycles[0].names if cycles else ()):
            columns[name] = np.concatenate([cycle.values[:, i] for cycle in cycles])
            columns[f"{name}_std"] = np.concatenate([cycle.std[:, i] for cycle in cycles])
        return columns

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.cycles)} cycles, {len(self.measures)} measures)"


@dataclass(frozen=True, eq=False, repr=False)
class Gait(Cycles):
    """`Cycles` that run from each strike of a foot to its next.

    A stride is measured on the angles of its own side and those of the trunk, under their names
    less `_l` or `_r`, as in `knee_flexion_max`.

    Attributes:
        events: the foot strikes and foot offs, in order of time.
        warnings: what was left out or is in doubt, in plain words.
    """

    events: Sequence[Event] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "events", tuple(Event(*event) for event in self.events))

    def columns(self, table: str) -> dict[str, Any]:
        """A table of `to_dataframe`, as column -> values."""
        return (
            by_column(self.events, Event._fields) if table == "events" else super().columns(table)
        )


def by_column(rows: Sequence[Sequence[Any]], names: Sequence[str]) -> dict[str, Any]:
    """Rows as column -> values."""
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}
