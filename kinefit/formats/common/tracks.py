"""What a format's reader found, as the file has it. `preprocessing` turns it into a `Recording`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.formats.common.attachments import Attachments

CHANNELS = ("orientations", "unordered", "rotations", "angles", "rates", "forces")


@dataclass
class Tracks:
    """Samples in the file's own unit, under labels that may repeat.

    Attributes:
        positions: (frames, points, 3), which the clean-up overwrites.
        units, rate, times: as the file states them, if it does.
        numbers: (frames,) the file's frame numbers, counted from 0.
        counts_from: what the file itself counts them from.
        periods: "times" or "numbers" -> the value at which a device's count of them wraps to 0.
        claimed: how many frames the header promises.
        orientations: name and (frames, 4) quaternions, wxyz.
        unordered: the same for quaternions whose order the file does not give.
        rotations: name and (frames, 3) radians, by a convention that only the format can tell.
        angles: name and (frames,) radians.
        rates, forces: name and (frames, 3) readings of a gyroscope, and of an accelerometer.
        rates_stated: whether those gyroscopes are known to be in rad/s.
        computed: point -> why it is no marker. `keep_all` keeps these.
        ignored: name -> why it could not be read at all.
        usual_units: the format's customary unit, assumed with a warning if the size fits.
        take: the one that the reader chose, if the file holds several.
        attachments: the file's events and force plates.
    """

    labels: list[str]
    positions: Array
    units: str | None = None
    rate: float | None = None
    times: Array | None = None
    numbers: Array | None = None
    counts_from: int = 0
    periods: dict[str, float] = field(default_factory=dict)
    claimed: int | None = None
    orientations: list[tuple[str, Array]] = field(default_factory=list)
    unordered: list[tuple[str, Array]] = field(default_factory=list)
    rotations: list[tuple[str, Array]] = field(default_factory=list)
    angles: list[tuple[str, Array]] = field(default_factory=list)
    rates: list[tuple[str, Array]] = field(default_factory=list)
    forces: list[tuple[str, Array]] = field(default_factory=list)
    rates_stated: bool = False
    computed: dict[int, str] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    usual_units: str | None = None
    take: str | None = None
    attachments: Attachments = field(default_factory=Attachments)

    def rows(self, rows: slice | Array) -> "Tracks":
        """Some of the frames."""
        arrays = {name: getattr(self, name) for name in ("positions", "times", "numbers")}
        changes: dict[str, Any] = {n: v[rows] for n, v in arrays.items() if v is not None}
        for group in CHANNELS:
            changes[group] = [(name, values[rows]) for name, values in getattr(self, group)]
        return replace(self, claimed=None, **changes)

    def add_poses(self, names: list[str], origins: Array) -> None:
        """Add the origins (frames, bodies, 3) of rigid bodies; beside markers they are computed."""
        if not names:
            return
        count = len(self.labels)
        if count > len(self.computed):
            reason = "the origin of a rigid body, computed from its markers"
            self.computed |= dict.fromkeys(range(count, count + len(names)), reason)
        else:
            self.warnings.append("there are no markers: each position is the origin of a pose")
        self.labels = [*self.labels, *names]
        self.positions = np.concatenate([self.positions, origins], axis=1)


def texts(values: Array | Sequence[str]) -> list[str]:
    """The entries of an array of names."""
    entries = np.ravel(values).tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in entries]


def padded(names: Sequence[str], count: int) -> list[str]:
    """Exactly `count` names, with blanks for those that are lacking."""
    return [*names, *[""] * count][:count]


def points(values: Array, columns: list[int]) -> Array:
    """(frames, points, 3) from those columns of a table; a view if they are in one run."""
    first = columns[0] if columns else 0
    in_a_run = columns == list(range(first, first + len(columns)))
    chosen = values[:, first : first + len(columns)] if in_a_run else values[:, columns]
    return chosen.reshape(len(values), len(columns) // 3, 3)


def quaternions_of(by_columns: Array) -> Array:
    """Quaternions, wxyz, of rotation matrices stored by columns; NaN for any other matrix."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    matrices = by_columns.reshape(-1, 3, 3).swapaxes(1, 2)
    known = np.nan_to_num(matrices, nan=0.0, posinf=0.0, neginf=0.0).clip(-2, 2)
    valid = np.abs(np.linalg.det(known) - 1) < 0.05
    quaternions = np.full((len(matrices), 4), np.nan)
    if valid.any():
        quaternions[valid] = Rotation.from_matrix(known[valid]).as_quat(scalar_first=True)
    return quaternions


def are_quaternions(values: Array, *, unseen: bool = False) -> bool:
    """Whether nearly all rows of four have unit length; `unseen` if every row is a gap."""
    if values.shape[1] != 4:
        return False
    lengths = np.linalg.norm(values[:: max(1, len(values) // 1000)], axis=1)
    lengths = lengths[(lengths > 0) & np.isfinite(lengths)]
    return bool((np.abs(lengths - 1) < 0.005).mean() > 0.95) if len(lengths) else unseen
