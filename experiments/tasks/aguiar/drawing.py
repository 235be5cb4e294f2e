"""Markers and skeletons in one frame, seen from the side that shows the most."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments import style
from experiments.metrics.size import extents, height
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording


def telling_frames(recording: Recording, count: int) -> list[int]:
    """From each of `count` stretches, the frame in which the markers are most spread out."""
    seen = np.isfinite(recording.positions)
    middle = np.nansum(recording.positions, axis=1) / np.maximum(seen.sum(axis=1), 1)
    spread = np.nansum((recording.positions - middle[:, None]) ** 2, axis=(1, 2))
    stretches = np.array_split(np.arange(recording.frames), min(count, recording.frames))
    return [int(frames[spread[frames].argmax()]) for frames in stretches]


@dataclass
class View:
    """One frame of a recording on one pair of axes."""

    ax: Any
    recording: Recording
    frame: int

    def __post_init__(self) -> None:
        points = self.recording.positions[self.frame]
        points = points[np.isfinite(points[:, 0])]
        up = np.eye(3)[extents(self.recording).argmax()]
        middle = points.mean(axis=0)
        level = points - middle - np.outer((points - middle) @ up, up)
        self._axes = np.column_stack([np.linalg.svd(level)[2][0], up])
        self._origin = middle + up * ((points @ up).min() - middle @ up)
        flat = (points - self._origin) @ self._axes
        size = max(height(self.recording), *np.ptp(flat, axis=0))
        across = (flat[:, 0].min() + flat[:, 0].max()) / 2 + np.array([-0.585, 0.585]) * size
        self.ax.set(aspect="equal", xlim=across, ylim=(-0.07 * size, 1.1 * size))
        self.ax.set(xlabel="across (m)", ylabel="up (m)")

    def markers(self, estimate: Estimate) -> None:
        """Each segment's markers in a colour and shape of their own."""
        seen = self.recording.channels("position")
        for i, segment in enumerate(s for s in estimate.segments if s.markers):
            points = [seen[label][self.frame] for label in segment.markers]
            shape = style.MARKERS[(i + 3 * (i // 8)) % 8]
            self._plot(points, **style.series(i) | {"marker": shape, "linestyle": ""}, markersize=3)

    def skeleton(self, estimate: Estimate, label: str | None = None, **look: Any) -> None:
        """Bones as lines, and joints as rings."""
        look = {
            "color": style.method("skeleton_learning")["color"],
            "linestyle": "-",
            "zorder": 2,
        } | look
        for bone in self._bones(estimate):
            self._plot(bone, **look)
        centres = [estimate.joints[s.joint][self.frame] for s in estimate.segments if s.joint]
        rings = {"linestyle": "", "marker": "o", "markerfacecolor": "white", "label": label}
        self._plot(centres, **look | rings)

    def _bones(self, estimate: Estimate) -> Iterator[list[Array]]:
        """From a segment's joint to its children's; a leaf's ends amid its markers."""
        seen = self.recording.channels("position")
        for segment in estimate.segments:
            near = [s.joint for s in estimate.segments if segment.name in (s.name, s.parent)]
            ends = [estimate.joints[name][self.frame] for name in near if name]
            if len(ends) == 1 and segment.markers:
                ends.append(np.mean([seen[m][self.frame] for m in segment.markers], axis=0))
            elif len(ends) == 1 and f"{segment.name}_end" in estimate.joints:
                ends.append(estimate.joints[f"{segment.name}_end"][self.frame])
            yield from ([end, np.mean(ends, axis=0)] for end in ends)

    def _plot(self, points: list[Array], **look: Any) -> None:
        self.ax.plot(*((np.reshape(points, (-1, 3)) - self._origin) @ self._axes).T, **look)
