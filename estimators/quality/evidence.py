"""How well an estimate explains its recording, in numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from kinefit.anatomy import bodies_by_part
from kinefit.arrays import Array
from kinefit.estimate import Estimate, kept_rms, marker_errors, relabelled
from kinefit.kinematics.anatomical import SHOULDER_ANGLES, Anatomy, angle_between
from kinefit.model import Model
from kinefit.recording import NAMED_CHANNELS, Recording

Found = TypeVar("Found")

Z95 = 1.96  # standard errors in half a 95% interval
_MOMENT = 0.25  # seconds; a reader takes faults that are nearer than this for one


class MarkerFit(NamedTuple):
    """One marker's distance from the model in metres (NaN if never seen), and sample counts.

    `rms` and `largest` are over every sample as it was recorded; `kept_rms` leaves out the repairs.
    """

    rms: float
    kept_rms: float
    median: float
    largest: float
    seen: int
    rejected: int
    swapped: int


@dataclass(frozen=True)
class Quality:
    """The figures that the summary, the report and the terminal share."""

    estimate: Estimate
    recording: Recording
    remembered: dict[object, Any] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def errors(self) -> dict[str, Array]:
        """Modelled marker, by segment -> (frames,) distance from the model, or NaN."""
        predicted = self.estimate.predicted
        errors = {} if predicted is None else marker_errors(self.recording, predicted)
        order = [label for segment in self.estimate.segments for label in segment.markers]
        return {label: errors[label] for label in (*order, *errors) if label in errors}

    @cached_property
    def relabelled_errors(self) -> dict[str, Array]:
        """The same, once swapped labels are put right."""
        predicted = self.estimate.predicted
        if predicted is None or not self.estimate.diagnostics.get("swapped"):
            return self.errors
        return marker_errors(relabelled(self.estimate, self.recording), predicted)

    def rejected(self, label: str) -> Array:
        """(frames,) whether a marker's sample was left out as an outlier."""
        mask = np.asarray(self.estimate.rejected.get(label, False), dtype=bool)
        return np.broadcast_to(mask, self.recording.frames)

    def swapped(self, label: str) -> Array:
        """(frames,) whether a marker bore another's label."""
        mask = np.zeros(self.recording.frames, dtype=bool)
        for run in self.estimate.diagnostics.get("swapped", ()):
            mask[run["first"] : run["last"] + 1] |= label in run["labels"]
        return mask

    @cached_property
    def markers(self) -> dict[str, MarkerFit]:
        """The fit of each modelled marker."""
        fits = {}
        positions = self.recording.channels("position")
        for label, error in self.errors.items():
            own, rejected = self.relabelled_errors[label], self.rejected(label)
            fits[label] = MarkerFit(
                rms=_rms(error),
                kept_rms=_rms(own[~rejected]),
                median=typical(own),
                largest=float(np.fmax.reduce(error)),
                seen=int(np.isfinite(positions[label][:, 0]).sum()),
                rejected=int(rejected.sum()),
                swapped=int((self.swapped(label) & ~rejected).sum()),
            )
        return fits

    @cached_property
    def kept_rms(self) -> float:
        """The RMS distance in metres over the samples kept, under their right labels."""
        rms = kept_rms(self.estimate, self.recording)
        return np.nan if rms is None else rms

    @cached_property
    def repairs(self) -> dict[str, int]:
        """How many marker samples were rejected, and how many given back their own label."""
        fits = self.markers.values()
        return {"rejected": sum(f.rejected for f in fits), "swapped": sum(f.swapped for f in fits)}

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
    def misfits(self) -> dict[str, Array]:
        """Marker -> (frames,) distance where that speaks against the model, and NaN elsewhere.

        A rejected sample does only where the model, not the sample, may be astray: where a third
        of the frame's samples are rejected, or several and all of a segment's.
        """
        errors = self.relabelled_errors

        def count(labels: Iterable[str]) -> tuple[Array, Array]:
            seen, rejected = np.zeros((2, self.recording.frames), dtype=int)
            for label in errors.keys() & labels:
                seen += np.isfinite(errors[label])
                rejected += self.rejected(label)
            return seen, rejected

        seen, rejected = count(errors)
        lost = dict.fromkeys(errors, everywhere := 3 * rejected >= seen)
        for segment in self.estimate.segments:
            seen, rejected = count(segment.markers)
            lost |= dict.fromkeys(segment.markers, everywhere | (rejected >= np.maximum(seen, 2)))
        strays = {m: own for m in errors if (own := self.rejected(m) & ~lost[m]).any()}
        return errors | {m: np.where(own, np.nan, errors[m]) for m, own in strays.items()}

    @cached_property
    def frame_rms(self) -> Array:
        """(frames,) the RMS of the misfits, or NaN."""
        total, count = np.zeros((2, self.recording.frames))
        for error in self.misfits.values():
            total += np.nan_to_num(error) ** 2
            count += np.isfinite(error)
        return np.sqrt(total / np.where(count, count, np.nan))

    @cached_property
    def turns(self) -> dict[str, Array]:
        """Orientation sensor -> (frames,) radians from the model, or NaN."""
        predicted, measured = self.estimate.predicted, self.recording.orientations
        pairs = predicted.orientations.items() if predicted else ()
        return {name: angle_between(q, measured[name]) for name, q in pairs if name in measured}

    @cached_property
    def seen(self) -> dict[str, Array]:
        """The model's marker, keypoint or other sensor -> (frames,) whether it was measured."""
        predicted, found = self.estimate.predicted, dict[str, Array]()
        keypoints = self.estimate.diagnostics.get("keypoints", {})
        for kind in ("position", *NAMED_CHANNELS) if predicted else ():
            measured = self.recording.channels(kind)
            for label in (
                (x for x in predicted.channels(kind) if x in measured) if predicted else ()
            ):
                own = np.isfinite(measured[label].reshape(self.recording.frames, -1)[:, 0])
                name = keypoints.get(label, label)
                found[name] = found.get(name, False) | own
        return found

    @cached_property
    def active(self) -> Array:
        """(frames,) whether any modelled sensor is seen; true throughout if none ever is."""
        active = np.any([np.zeros(self.recording.frames, dtype=bool), *self.seen.values()], axis=0)
        return active if active.any() else ~active

    @cached_property
    def in_view(self) -> Array:
        """(frames,) from the first of those frames to the last, as trials often end empty."""
        return between(self.active)

    @cached_property
    def whole(self) -> Array:
        """(frames,) those, less the ends in which a body comes into view from under half of it.

        What the fit does there is a guess that `coverage` names, and no fault for other checks.
        """
        counts = np.sum([self.in_view & False, *self.seen.values()], axis=0)
        most, whole = counts.max(), self.in_view.copy()
        first, last = np.flatnonzero(self.in_view)[[0, -1]]
        entered, left = np.flatnonzero(counts >= 0.9 * most)[[0, -1]]
        whole[:entered] &= 2 * counts[first] >= most
        whole[left + 1 :] &= 2 * counts[last] >= most
        return whole

    @cached_property
    def carried(self) -> dict[str, list[str]]:
        """Segment -> its markers, keypoints and worn sensors."""
        carried = {segment.name: list(segment.markers) for segment in self.estimate.segments}
        for row in self.estimate.diagnostics.get("assignments", ()):
            if row["segment"] in carried and row["label"] in self.turns:
                carried[row["segment"]].append(row["label"])
        return carried

    def measured_at(self, joint: str) -> Array:
        """(frames,) whether anything is seen beyond a joint; throughout, if that cannot be told."""
        beyond: set[str | None] = set()
        for segment in self.estimate.segments:
            if joint in (segment.joint, segment.name) or segment.parent in beyond:
                beyond.add(segment.name)
        labels = [x for name, own in self.carried.items() if name in beyond for x in own]
        if not any(self.carried.values()):
            return self.active
        return np.any([self.active & False, *(self.seen[x] for x in labels if x in self.seen)], 0)

    @cached_property
    def anatomy(self) -> Anatomy:
        """The segments as the parts of a person, if the model names them so."""
        return Anatomy(self.estimate)

    @property
    def remedy(self) -> str:
        """Where to look for the cause of a limb that no body could have."""
        if self.errors:
            return "Check the labels and the places of the markers there, in the static trial too."
        if self.turns:
            return "Check the sensors' segments, headings and vertical, and the standing posture."
        return "Check the detections there, their left and right, and the cameras' order."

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

    @property
    def mount(self) -> str | None:
        """Whether the intervals take the markers to be on "skin" or "rigid"; None without any."""
        return self.estimate.diagnostics.get("mount") if self.errors else None

    @cached_property
    def start(self) -> float:
        """The first frame's time on the page: the file's own, unless that is a date."""
        first = float(self.estimate.times[0])
        return first if abs(first) < 1e5 else 0.0

    def frames_in(self, seconds: float) -> int:
        """How many frames that is: at least one, and at most all."""
        frames = np.nan_to_num(seconds * self.recording.rate)
        return int(np.clip(round(frames), 1, self.recording.frames))

    def lasting(self, mask: Array, seconds: float = _MOMENT) -> Array:
        """(frames,) those true frames around which most are true, over this long."""
        if not mask.any():
            return mask
        width = 2 * (self.frames_in(seconds) // 2) + 1
        return mask & (uniform_filter1d(mask.astype(float), width, mode="constant") > 0.5)

    def stretches(self, mask: Array) -> tuple[tuple[float, float], ...]:
        """The first and last time of each run of true frames, with near runs joined."""
        times = self.estimate.times[np.asarray(mask, dtype=bool)]
        apart = max(_MOMENT, 2 / self.recording.rate)
        pieces = np.split(times, np.flatnonzero(np.diff(times) > apart) + 1)
        return tuple((float(piece[0]), float(piece[-1])) for piece in pieces if len(piece))

    @cached_property
    def unused(self) -> list[str]:
        """The recording's markers and other sensors that the fit takes no account of."""
        predicted, names = self.estimate.predicted, []
        used = {
            x for kind in NAMED_CHANNELS for x in (predicted.channels(kind) if predicted else ())
        }
        for kind in NAMED_CHANNELS.keys() - {"image"}:  # detectors give more points than joints
            names += [name for name in self.recording.channels(kind) if name not in used]
        left_out = self.estimate.diagnostics.get("cameras_left_out", ())
        return [*self.unmodelled, *sorted(set(names)), *left_out]

    @cached_property
    def lengths(self) -> set[str]:
        """The coordinates that are in metres. The others are in radians."""
        joints = self.estimate.model.joints if self.estimate.model else ()
        return {name for joint in joints if joint.kind in "ST" for name in joint.coordinates}

    @cached_property
    def turning(self) -> set[str]:
        """The coordinates that are in radians, less any angles that only follow from them."""
        model = self.estimate.model
        return set(model.coordinates if model else self.estimate.angles) - self.lengths

    @cached_property
    def angle_intervals(self) -> dict[str, float]:
        """Angle -> half its usual 95% interval, in degrees, over the frames that have data."""
        return {
            name: float(np.degrees(Z95 * typical(std[self.active])))
            for name, std in self.estimate.angles_std.items()
            if name in self.turning
        }

    @cached_property
    def unresolved(self) -> list[str]:
        """The angles whose usual interval is wider than their whole range of motion."""

        def motion(name: str) -> float:
            values = self.estimate.angles[name][self.active]
            return np.degrees(np.fmax.reduce(values) - np.fmin.reduce(values))

        return [name for name, half in self.angle_intervals.items() if 2 * half > motion(name)]


def coordinate_segments(model: Model | None) -> dict[str, str]:
    """Coordinate -> the nearest segment that it moves."""
    moved: dict[str, str] = {}
    if model is not None:
        for body in sorted(model.bodies, key=lambda body: model.index[body.frame]):
            for joint in model.chain(body.frame):
                moved = dict.fromkeys(joint.coordinates, body.name) | moved
        for part, name in bodies_by_part(body.name for body in model.bodies).items():
            if part.kind == "arm":
                moved |= {f"{angle}_{part.side}": name for angle in SHOULDER_ANGLES}
    return moved


def once(find: Callable[[Quality], Found]) -> Callable[[Quality], Found]:
    """Make a function of a `Quality` work its answer out only the first time."""

    @wraps(find)
    def recall(quality: Quality) -> Found:
        if find not in quality.remembered:
            quality.remembered[find] = find(quality)
        return quality.remembered[find]

    return recall


def _rms(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def typical(values: Array | list[float]) -> float:
    """The median of the values that are not NaN; NaN if there are none."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    return float(np.median(known)) if len(known) else np.nan


def between(mask: Array) -> Array:
    """From the first true value to the last."""
    return np.asarray(np.maximum.accumulate(mask) & np.maximum.accumulate(mask[::-1])[::-1])


def runs(mask: Array) -> list[list[int]]:
    """[first, last] of each run of true values."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False))
    return (edges.reshape(-1, 2) - [0, 1]).tolist()
