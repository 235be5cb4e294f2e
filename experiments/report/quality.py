"""How well an estimate explains its recording, in numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.estimate import Estimate, marker_errors
from kinefit.recording import Recording

Z95 = 1.96  # standard errors in half a 95% interval


class MarkerFit(NamedTuple):
    """One marker's distance from the model in metres (NaN if never seen), and sample counts."""

    rms: float
    median: float
    largest: float
    seen: int
    rejected: int


@dataclass(frozen=True)
class Quality:
    """The figures that the summary, the report and the terminal share."""

    estimate: Estimate
    recording: Recording

    @cached_property
    def errors(self) -> dict[str, Array]:
        """Modelled marker, by segment -> (frames,) distance from the model, or NaN."""
        predicted = self.estimate.predicted
        errors = {} if predicted is None else marker_errors(self.recording, predicted)
        order = [label for segment in self.estimate.segments for label in segment.markers]
        return {label: errors[label] for label in (*order, *errors) if label in errors}

    @cached_property
    def markers(self) -> dict[str, MarkerFit]:
        """The fit of each modelled marker."""
        fits = {}
        positions = self.recording.channels("position")
        for label, error in self.errors.items():
            known = error[np.isfinite(error)]
            fits[label] = MarkerFit(
                rms=float(np.sqrt(np.mean(known**2))) if len(known) else np.nan,
                median=typical(known),
                largest=float(known.max()) if len(known) else np.nan,
                seen=int(np.isfinite(positions[label][:, 0]).sum()),
                rejected=int(np.sum(self.estimate.rejected.get(label, 0))),
            )
        return fits

    @cached_property
    def usual_residual(self) -> float:
        """The median marker's median distance from the model, in metres."""
        return typical([fit.median for fit in self.markers.values()])

    @cached_property
    def unmodelled(self) -> list[str]:
        """The recording's markers that the estimate does not use."""
        used = {label for segment in self.estimate.segments for label in segment.markers}
        return [label for label in self.recording.labels if label not in used | set(self.errors)]

    @cached_property
    def size(self) -> float:
        """The usual diagonal, in metres, of the box around the modelled markers."""
        columns = [self.recording.labels.index(label) for label in self.errors]
        if not columns:
            return np.nan
        sample = self.recording.positions[:: max(1, self.recording.frames // 200), columns]
        box = np.fmax.reduce(sample, axis=1) - np.fmin.reduce(sample, axis=1)
        return typical(np.linalg.norm(box, axis=1))

    @cached_property
    def lengths(self) -> set[str]:
        """The coordinates that are in metres. The others are in radians."""
        joints = self.estimate.model.joints if self.estimate.model else ()
        return {name for joint in joints if joint.kind in "ST" for name in joint.coordinates}

    @cached_property
    def angle_intervals(self) -> dict[str, float]:
        """Angle -> half its usual 95% interval, in degrees."""
        return {
            name: float(np.degrees(Z95 * typical(std)))
            for name, std in self.estimate.angles_std.items()
            if name not in self.lengths
        }


def typical(values: Array | list[float]) -> float:
    """The median of the values that are not NaN; NaN if there are none."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    return float(np.median(known)) if len(known) else np.nan


def runs(mask: Array) -> list[list[int]]:
    """[first, last] of each run of true values."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False))
    return (edges.reshape(-1, 2) - [0, 1]).tolist()
