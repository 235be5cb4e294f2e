"""The clean-up that every format shares: gaps, labels, subjects, ghosts, units and times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed, unknown
from kinefit.formats.common.gaps import mark_held, mark_sentinels
from kinefit.formats.common.inertial import in_si_units
from kinefit.formats.common.timebase import choose_times
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.common.units import METRES, choose_units, length_unit
from kinefit.formats.common.virtual_markers import ghosts, is_unlabelled, model_outputs
from kinefit.labels import split_label, subjects, unique_labels
from kinefit.recording import NAMED_CHANNELS, Recording

QUATERNION_ORDERS = {"wxyz": [0, 1, 2, 3], "xyzw": [3, 0, 1, 2]}

_FAR = 1e20  # some systems, such as NDI's, write a huge number for a gap
_BLOCK = 4096  # frames


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `kinefit.read`."""

    units: str | None = None
    rate: float | None = None
    subject: str | None = None
    keep_all: bool = False
    quaternions: str | None = None


def clean(tracks: Tracks, options: Options, source: str | None) -> Recording:
    """The recording that `tracks` holds. Their arrays are used up."""
    frames, warnings = len(tracks.positions), list(tracks.warnings)
    if not frames:
        raise InputError("there are no frames: it is empty, or cut off after its header")
    if tracks.claimed and tracks.claimed != frames:
        warnings.append(f"the header claims {tracks.claimed} frames, but the file holds {frames}")
    if options.quaternions is not None and tracks.orientations and not tracks.unordered:
        warnings.append("--quaternions changes nothing: the file states their order")
    if options.units is not None and not tracks.labels:
        warnings.append("--units changes nothing: the file holds no positions")
    labels = unique_names(tracks.labels, warnings)
    ignored = _not_markers(tracks, labels, warnings)
    for name, _ in tracks.rotations:
        tracks.ignored[f"{name} rotation".strip()] = "three angles; export quaternions"
    orientations = _by_name(tracks.orientations + _ordered(tracks.unordered, options.quaternions))
    angles, rates, forces = map(_by_name, (tracks.angles, tracks.rates, tracks.forces))
    ignored = {} if options.keep_all else ignored
    names = [*labels, *orientations, *angles, *forces]
    ignored |= (others := _of_other_subjects(names, options.subject))
    orientations = {name: _continuous(q) for name, q in orientations.items() if name not in others}
    angles = {name: values for name, values in angles.items() if name not in others}
    forces = {name: values for name, values in forces.items() if name not in others}
    channels = [*orientations.values(), *angles.values(), *rates.values(), *forces.values()]
    kept = [i for i, label in enumerate(labels) if label not in ignored]
    if not (np.isfinite(tracks.positions[:, kept, 0]).any() or channels):
        raise InputError(_nothing_usable(ignored | tracks.ignored))
    if len(kept) < len(labels):
        tracks = replace(tracks, positions=tracks.positions.take(kept, axis=1))
    tracks.labels = [labels[i] for i in kept]
    if unlabelled := [label for label in tracks.labels if is_unlabelled(label)]:
        warnings.append(f"the file has unlabelled points, perhaps strays: {listed(unlabelled)}")
    unit, times, rows = _unit_and_times(tracks, options, [tracks.positions, *channels], warnings)
    orientations, angles, rates, forces = (
        {name: values[rows] for name, values in own.items()}
        for own in (orientations, angles, rates, forces)
    )
    rates, forces = in_si_units(tracks, times, rates, forces, orientations, warnings)
    positions = np.ascontiguousarray(tracks.positions[rows])
    positions *= METRES[unit or "m"]
    warnings += mark_held(positions, tracks.labels)
    positions.flags.writeable = False
    attachments = tracks.attachments
    if attachments.first_frame is None:
        attachments = replace(attachments, first_frame=_first_frame(tracks, rows))
    return Recording(
        times,
        positions,
        tracks.labels,
        orientations=orientations,
        angles=angles,
        gyroscopes=rates,
        accelerometers=forces,
        source=source,
        units=length_unit(tracks.units) or unit,
        ignored={n: why for n, why in tracks.ignored.items() if n not in labels} | ignored,
        warnings=warnings,
        **attachments.converted(METRES[unit or "m"], options.rate, options.subject),
    )


def _first_frame(tracks: Tracks, rows: Array | slice) -> int | None:
    """The file's number for the first of these rows, if the others count on from it."""
    if tracks.numbers is None or len(tracks.numbers) != len(tracks.positions):
        return None
    numbers = tracks.numbers[rows] + tracks.counts_from
    counts_on = len(numbers) and numbers[0] % 1 == 0 and (np.diff(numbers) == 1).all()
    return int(numbers[0]) if counts_on else None


def adjust(recording: Recording, options: Options, source: str | None) -> Recording:
    """A recording that is clean already, such as a stored one, under the options that apply."""
    if options.units is not None and length_unit(options.units) != "m":
        raise InputError("a stored recording is in metres already; leave out --units")
    times, warnings = recording.times, list(recording.warnings)
    if options.rate is not None:
        tracks = Tracks([], recording.positions, times=times)
        times, _ = choose_times(tracks, options.rate, [], warnings)
    groups = {group: getattr(recording, group) for group, _ in NAMED_CHANNELS.values()}
    names = [*recording.labels, *(name for channels in groups.values() for name in channels)]
    others = _of_other_subjects(names, options.subject)
    if others:
        recording = recording.select(labels=[x for x in recording.labels if x not in others])
    return recording.retimed(times).replace(
        source=source or recording.source,
        ignored={**recording.ignored, **others},
        warnings=warnings,
        **{g: {n: v for n, v in found.items() if n not in others} for g, found in groups.items()},
    )


def _of_other_subjects(names: Sequence[str], subject: str | None) -> dict[str, str]:
    """Name -> reason, for each name that is not of the chosen subject."""
    if subject is None:
        return {}
    wanted = subject.rstrip(":").casefold()
    others = [name for name in names if split_label(name)[0].casefold() != wanted]
    if len(others) == len(names):
        if not subjects(names):
            raise InputError(f"no label has a prefix such as '{subject}:'; leave out --subject")
        raise unknown("subject", subject, subjects(names))
    return dict.fromkeys(others, f"not of subject {subject}")


def _unit_and_times(
    tracks: Tracks, options: Options, channels: list[Array], warnings: list[str]
) -> tuple[str | None, Array, Array | slice]:
    """Both, or one error that asks for everything that is missing."""
    problems = []
    try:
        unit = choose_units(tracks, options.units, warnings)
    except InputError as error:
        problems.append(str(error))
    try:
        times, rows = choose_times(tracks, options.rate, channels, warnings)
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError(". Also, ".join(problems))
    return unit, times, rows


def _mark_gaps(positions: Array) -> Array:
    """Make every kind of gap NaN, in place, and count each point's samples."""
    seen = np.zeros(positions.shape[1], dtype=int)
    for start in range(0, len(positions), _BLOCK):
        block = positions[start : start + _BLOCK]
        size = np.abs(block[..., 0]) / 4 + np.abs(block[..., 1]) / 4 + np.abs(block[..., 2]) / 4
        present = (size > 0) & (size < _FAR)
        block[~present] = np.nan
        seen += present.sum(axis=0)
    return seen


def unique_names(given: Sequence[str], warnings: list[str]) -> list[str]:
    """The labels as a recording has them: printable, none blank, and each once."""
    tidy = [_tidy(label) or f"M{i:03d}" for i, label in enumerate(given)]
    labels = unique_labels(tidy)
    if renamed := [f"{a} as {b}" for a, b in zip(tidy, labels, strict=True) if a != b]:
        warnings.append(f"duplicate labels were kept and numbered: {listed(renamed)}")
    return labels


def _tidy(label: str) -> str:
    """One line of printable text."""
    return "".join(c if c.isprintable() else " " for c in normalize("NFC", label)).strip()


def _by_name(channels: list[tuple[str, Array]]) -> dict[str, Array]:
    names = unique_labels(_tidy(name) or f"S{i:03d}" for i, (name, _) in enumerate(channels))
    return {name: values for name, (_, values) in zip(names, channels, strict=True)}


def _not_markers(tracks: Tracks, labels: list[str], warnings: list[str]) -> dict[str, str]:
    """Make every gap NaN, in place; then label -> reason for each computed or near-empty point."""
    seen = _mark_gaps(tracks.positions)
    reasons = model_outputs(labels, tracks.positions) | tracks.computed
    if sentinels := mark_sentinels(tracks.positions, labels, reasons):
        seen = _mark_gaps(tracks.positions)
        warnings += sentinels
    candidates = np.array([0 if i in reasons else count for i, count in enumerate(seen)])
    reasons = ghosts(candidates, len(tracks.positions), labels) | reasons
    return {labels[i]: reasons[i] for i in sorted(reasons)}


def _ordered(channels: list[tuple[str, Array]], order: str | None) -> list[tuple[str, Array]]:
    if order is not None and order not in QUATERNION_ORDERS:
        raise unknown("order of quaternions (--quaternions)", order, QUATERNION_ORDERS)
    if channels and order is None:
        raise InputError(
            "nothing says whether the quaternions have their scalar part first or last; give "
            "--quaternions wxyz or --quaternions xyzw (in Python, quaternions=)"
        )
    return [(name, values[:, QUATERNION_ORDERS[order or "wxyz"]]) for name, values in channels]


def _continuous(quaternions: Array) -> Array:
    """The same orientations with no flip between q and -q; zeros and sentinels are gaps."""
    size = np.abs(quaternions).max(axis=1)
    sentinel = (np.ptp(quaternions, axis=1) == 0) & (size > 1)
    known = (size > 1e-6) & (size < _FAR) & ~sentinel
    values = quaternions[known]
    flips = np.einsum("ij,ij->i", values[1:], values[:-1]) < 0
    values[1:] *= np.cumprod(np.where(flips, -1.0, 1.0))[:, None]
    result = np.full(quaternions.shape, np.nan)
    result[known] = values
    return result


def _nothing_usable(ignored: dict[str, str]) -> str:
    reasons = [f"{name} ({reason})" for name, reason in ignored.items()]
    cause = f"left out: {listed(reasons, 4)}" if reasons else "export the marker trajectories"
    return f"it holds no markers and no orientations; {cause}"
