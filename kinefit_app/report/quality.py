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
    def frame_rms(self) -> Array:
        """(frames,) RMS distance, or NaN. Rejected samples count where they are a third or more."""
        total, count = np.zeros((2, 2, self.recording.frames))  # of the kept, and of the rejected
        for label, error in self.errors.items():
            rejected = np.asarray(self.estimate.rejected.get(label, False), dtype=bool)
            for row, chosen in enumerate((~rejected, rejected)):
                total[row] += np.where(chosen & np.isfinite(error), error**2, 0)
                count[row] += chosen & np.isfinite(error)
        lost = 2 * count[1] >= count[0]
        used = count[0] + lost * count[1]
        return np.sqrt((total[0] + lost * total[1]) / np.where(used, used, np.nan))

    @cached_property
    def active(self) -> Array:
        """(frames,) whether any modelled marker is seen; true throughout if none ever is."""
        positions = self.recording.channels("position")
        active = np.zeros(self.recording.frames, dtype=bool)
        for label in self.errors:
            active |= np.isfinite(positions[label][:, 0])
        return active if active.any() else ~active

    @cached_property
    def trees(self) -> list[list[str]]:
        """The markers of each separate body, the one with the most first."""
        roots: dict[str | None, str] = {}
        trees: dict[str, list[str]] = {}
        for segment in self.estimate.segments:
            root = roots[segment.name] = roots.get(segment.parent, segment.name)
            trees.setdefault(root, []).extend(segment.markers)
        return sorted(trees.values(), key=len, reverse=True)

    @cached_property
    def subjects(self) -> list[list[int]]:
        """The recording's columns of each main body: not props, floor markers or strays."""
        labels, jointed = self.recording.labels, len(self.trees) < len(self.estimate.segments)
        main = [set(tree) for tree in self.trees if jointed and 2 * len(tree) >= len(self.trees[0])]
        columns = [[i for i, label in enumerate(labels) if label in tree] for tree in main]
        return [own for own in columns if len(own) > 1] or [list(range(len(labels)))]

    @cached_property
    def size(self) -> float:
        """The usual diagonal, in metres, of the box around the main body's model."""
        predicted = self.estimate.predicted
        labels = [self.recording.labels[i] for i in self.subjects[0]]
        labels = [label for label in labels if label in self.errors]
        if predicted is None or not labels:
            return np.nan
        frames = np.flatnonzero(self.active)
        sample = predicted.select(frames[:: max(1, len(frames) // 200)], labels).positions
        box = np.fmax.reduce(sample, axis=1) - np.fmin.reduce(sample, axis=1)
        return typical(np.linalg.norm(box, axis=1)) or np.nan

    @cached_property
    def start(self) -> float:
        """The first frame's time on the page: the file's own, unless that is a date."""
        first = float(self.estimate.times[0])
        return first if abs(first) < 1e5 else 0.0

    @cached_property
    def lengths(self) -> set[str]:
        """The coordinates that are in metres. The others are in radians."""
        joints = self.estimate.model.joints if self.estimate.model else ()
        return {name for joint in joints if joint.kind in "ST" for name in joint.coordinates}

    @cached_property
    def angle_intervals(self) -> dict[str, float]:
        """Angle -> half its usual 95% interval, in degrees, over the frames that have data."""
        return {
            name: float(np.degrees(Z95 * typical(std[self.active])))
            for name, std in self.estimate.angles_std.items()
            if name not in self.lengths
        }

    @cached_property
    def unresolved(self) -> list[str]:
        """The angles whose usual interval is wider than their whole range of motion."""

        def motion(name: str) -> float:
            values = self.estimate.angles[name][self.active]
            return np.degrees(np.fmax.reduce(values) - np.fmin.reduce(values))

        return [name for name, half in self.angle_intervals.items() if 2 * half > motion(name)]


def typical(values: Array | list[float]) -> float:
    """The median of the values that are not NaN; NaN if there are none."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    return float(np.median(known)) if len(known) else np.nan


def runs(mask: Array) -> list[list[int]]:
    """[first, last] of each run of true values."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False))
    return (edges.reshape(-1, 2) - [0, 1]).tolist()
