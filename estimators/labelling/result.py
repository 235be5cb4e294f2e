"""What the labeller found, and how it enters an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.estimate import Estimate, marker_rms, relabelled
from kinefit.finding import Finding
from kinefit.recording import Recording


class Doubt(NamedTuple):
    """A stretch to check, from frame `first` to frame `last`.

    If it is `fitted`, its samples bear the likelier labels. If not, they were left unlabelled.
    """

    labels: list[str]
    first: int
    last: int
    fitted: bool = False

    @property
    def reason(self) -> str:
        """What is in doubt, as a sentence."""
        if self.fitted:
            return (
                f"{' and '.join(self.labels)} bear each other's labels for much of the trial, and "
                "nothing tells which part is right; the longer part, or the first, was trusted."
            )
        return (
            f"A point may be {self.labels[0]}, but the body leaves that in doubt: it has no label."
        )


@dataclass(frozen=True)
class Labelling:
    """A labelled recording, and what was done to it.

    Attributes:
        recording: one track for each marker.
        swapped: `labels`, `first` and `last` of each exchange that was made, in order.
        doubts: the stretches to check.
        unlabelled: the frames and the points of each fragment that got no label.
    """

    recording: Recording
    swapped: Sequence[dict[str, Any]] = ()
    doubts: Sequence[Doubt] = ()
    unlabelled: Sequence[tuple[Array, Array]] = field(default=(), repr=False)

    def as_recorded(self, recording: Recording) -> Recording:
        """A labelled recording with its swaps as they were, which a fit is judged against."""
        undoing = Estimate("", np.empty(0), diagnostics={"swapped": self.swapped[::-1]})
        return relabelled(undoing, recording)

    def with_unlabelled(self) -> Recording:
        """The labelled recording, and after its markers all other samples, in tracks named `*N`."""
        recording, ends = self.recording, list[int]()
        places = []
        for frames, points in sorted(self.unlabelled, key=lambda fragment: fragment[0][0]):
            track = next((k for k, end in enumerate(ends) if end + 1 < frames[0]), len(ends))
            ends[track : track + 1] = [frames[-1]]
            places.append((frames, len(recording.labels) + track, points))
        positions = np.pad(
            recording.positions, ((0, 0), (0, len(ends)), (0, 0)), constant_values=np.nan
        )
        for frames, track, points in places:
            positions[frames, track] = points
        names = (f"*{k}" for k in count(len(recording.labels)) if f"*{k}" not in recording.ignored)
        labels = [*recording.labels, *islice(names, len(ends))]
        return recording.replace(positions=positions, labels=labels)

    def renamed(self, names: Mapping[str, str]) -> "Labelling":
        """With other names for some markers."""

        def new(labels: Sequence[str]) -> list[str]:
            return [names.get(label, label) for label in labels]

        recording = self.recording.replace(labels=new(self.recording.labels))
        swapped = [run | {"labels": new(run["labels"])} for run in self.swapped]
        doubts = [doubt._replace(labels=new(doubt.labels)) for doubt in self.doubts]
        return Labelling(recording, swapped, doubts, self.unlabelled)

    def annotate(self, estimate: Estimate) -> Estimate:
        """The estimate of `recording`, with the swaps and the doubts, and its RMS as recorded."""
        if not (self.swapped or self.doubts):
            return estimate
        times, diagnostics = self.recording.times, dict(estimate.diagnostics)
        remedy = "Check those labels, or give a static trial with --static."
        findings = [
            Finding(
                "labels",
                "fair",
                doubt.reason,
                remedy,
                names=tuple(doubt.labels),
                times=((float(times[doubt.first]), float(times[doubt.last])),),
            )
            for doubt in self.doubts
            if doubt.fitted
        ]
        doubts = [doubt._asdict() | {"reason": doubt.reason} for doubt in self.doubts]
        for key, ours in (("swapped", self.swapped), ("doubts", doubts), ("findings", findings)):
            diagnostics[key] = [*ours, *diagnostics.get(key, ())]
        if self.swapped and estimate.predicted is not None:
            estimate = estimate.replace(
                marker_rms=marker_rms(self.as_recorded(self.recording), estimate.predicted)
            )
        return estimate.replace(diagnostics=diagnostics)
