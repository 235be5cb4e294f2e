"""Gaps that an exporter disguised: as a sentinel value, or by holding the last value seen."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import listed


@dataclass(frozen=True)
class Evidence:
    """What it takes to call a sample a gap. Each is set well clear of what a marker can do."""

    sentinel_jump: float = 10.0  # usual steps; no marker is this much faster for one frame
    far: float = 100.0  # times the usual size of a coordinate
    jump: float = 2.0  # neighbouring steps; the shortest hold, of two repeats, ends in three
    least_jump: float = 0.005  # m; above optical noise, and a smaller one does no harm
    stretch: float = 0.01  # m; what skin allows between two markers of a segment
    ease: float = 0.2  # first step over fourth; an even acceleration from rest gives 1/7
    habit: int = 10  # brief runs of repeats; so many in three markers are upsampling or rounding


EVIDENCE = Evidence()

_NEAR = 3  # steps beside a run that tell how the marker moved there
_SAMPLE = 200  # frames
_NINES = np.sort(
    [10.0**a - 10.0**-b for a in range(1, 11) for b in range(7) if a + b >= 3] + [np.inf]
)


def mark_sentinels(positions: Array, labels: list[str], skipped: Collection[int]) -> list[str]:
    """Make gaps, in place, of values such as 9999.99 or -1. Returns warnings."""
    sample = np.abs(positions[:: max(1, len(positions) // _SAMPLE)])
    sample = sample[np.isfinite(sample[..., 0]) & (sample[..., 0] != sample[..., 1])]
    size = float(np.median(sample)) if len(sample) else np.inf
    markers = {i: label for i, label in enumerate(labels) if i not in skipped}
    values = {v for i in markers for v in _sentinels(positions[:, i], size)}
    counts = {}
    for i, label in markers.items() if values else ():
        track = positions[:, i]
        hit = np.isin(track, list(values))
        gaps = hit.all(axis=1) | (hit & _leaps(track, hit)).any(axis=1)
        if gaps.any():
            track[gaps], counts[label] = np.nan, int(gaps.sum())
    shown = listed([f"{value:.7g}" for value in sorted(values)], 3)
    return [f"the sentinel value {shown} is read as a gap: {_counted(counts)}"] if counts else []


def mark_held(positions: Array, labels: list[str]) -> list[str]:
    """Make gaps, in place, of the repeats of a hidden marker's last value, in metres.

    Repeats alone prove nothing: markers on a box, in a rounded static trial or in a noiseless
    simulation repeat too. It takes a jump at their end, neighbours that move away, or one marker
    alone whose noise stops dead. Returns warnings.
    """
    runs = [_repeats(positions[:, i]) for i in range(len(labels))]
    brief = [lengths[lengths <= _NEAR] for lengths in (np.ptp(own, axis=1) for own in runs)]
    habitual = sum(len(own) >= EVIDENCE.habit for own in brief) >= min(3, max(len(labels), 1))
    least = 3 * (np.median(np.concatenate(brief)) + 1) if habitual else 2
    found = {
        i: _held(positions, i, own[own[:, 1] - own[:, 0] >= least]) for i, own in enumerate(runs)
    }
    counts = {labels[i]: sum(b - a for a, b in gaps) for i, gaps in found.items() if gaps}
    for i, gaps in found.items():
        for start, end in gaps:
            positions[start:end, i] = np.nan
    cause = "markers that hold their last value while hidden are read as gaps"
    return [f"{cause}: {_counted(counts)}"] if counts else []


def _counted(counts: dict[str, int]) -> str:
    return listed([f"{label} in {count} frame(s)" for label, count in counts.items()])


def _are_nines(values: Array) -> Array:
    """999, 99.999, 9999.99 and so on, of either sign, as a 32-bit float holds them."""
    size = np.abs(values)
    return _NINES[np.searchsorted(_NINES, np.nan_to_num(size) * (1 - 1e-7))] <= size * (1 + 1e-7)


def _sentinels(track: Array, size: float) -> list[float]:
    """The values that stand for a gap in one marker's (frames, 3)."""
    equal = (track[:, 0] == track[:, 1]) & (track[:, 1] == track[:, 2])
    suspect = equal[:, None] | _are_nines(track)
    if not suspect.any():
        return []
    leaps = _leaps(track, suspect)
    found = np.unique(track[leaps & ~equal[:, None]]).tolist()
    values = np.unique(track[equal, 0])
    for value in values.tolist() if len(values) <= 2 else ():  # more are a motion along x = y = z
        plain = _are_nines(np.array(value)) or abs(value) > EVIDENCE.far * size
        own = leaps[equal & (track[:, 0] == value)]
        if plain or (own.any() and (len(own) > 1 or value == round(value))):
            found.append(value)
    return found


def _leaps(track: Array, suspect: Array) -> Array:
    """Which suspect coordinates lie out of the reach of the marker's other samples."""
    sound = np.flatnonzero(np.isfinite(track[:, 0]) & ~suspect.any(axis=1))
    if len(sound) < 3 or not suspect.any():
        return np.zeros_like(suspect)
    steps = np.linalg.norm(np.diff(track[sound], axis=0), axis=1)
    rows = np.arange(len(track))
    path = np.column_stack([np.interp(rows, sound, column) for column in track[sound].T])
    return suspect & (np.abs(track - path) > EVIDENCE.sentinel_jump * np.quantile(steps, 0.75))


def _repeats(track: Array) -> Array:
    """(runs, 2) the first and the last frame of each run of equal samples."""
    same = (track[1:] == track[:-1]).all(axis=1)
    return np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)


def _held(positions: Array, i: int, runs: Array) -> list[tuple[int, int]]:
    """Of one marker's runs, the stretches from start up to end that it only seems to have."""
    if not len(runs) or not (np.abs(moves := np.diff(positions[:, i], axis=0)) > 0).any():
        return []
    repeats = (moves == 0).all(axis=1)
    steps, resolution = np.linalg.norm(moves, axis=1), np.abs(moves[np.abs(moves) > 0]).min()
    rounding = resolution if _on_grid(moves, resolution) else 0.0
    noisy = _is_noisy(np.where(repeats[:, None], np.nan, moves), rounding)
    restless = noisy and repeats.sum() - np.ptp(runs, axis=1).sum() < EVIDENCE.habit
    gaps = []
    for first, last in runs.tolist():
        sides = steps[max(0, first - 1 - _NEAR) : first][::-1], steps[last : last + 1 + _NEAR]
        entered, left = (_jumps(side, max(EVIDENCE.least_jump, 5 * rounding)) for side in sides)
        opens, ends = (not (len(side) and np.isfinite(side[0])) for side in sides)
        sudden = not any(map(_eases, sides)) and not _rests_with_others(positions, first, last)
        silent = restless and sudden and not opens and last - first > _NEAR
        behind = (noisy or sudden) and _is_left_behind(positions, i, first, last, repeats, rounding)
        if entered or left or silent or behind:
            # The value was measured once: on the side where the marker's path joins it.
            keep_first = not (entered or opens)
            keep_last = not (keep_first or left or ends)
            gaps.append((first + keep_first, last + 1 - keep_last))
    return gaps


def _on_grid(moves: Array, step: float) -> bool:
    counts = moves[np.isfinite(moves)][: 10 * _SAMPLE] / step
    return bool(np.abs(counts - counts.round()).max() < 0.1 and len(np.unique(counts.round())) > 4)


def _is_noisy(moves: Array, rounding: float) -> bool:
    """Whether white noise, which no two samples share, dominates the higher differences."""
    second, third = (np.abs(np.diff(moves, n, axis=0)) for n in (1, 2))
    if np.isfinite(third).sum() < 30:
        return False
    return bool(np.nanmedian(third) > max(1.2 * np.nanmedian(second), 5 * rounding, 1e-6))


def _jumps(side: Array, least: float) -> bool:
    """Whether the step off a run far exceeds the next ones, which `side` lists outward."""
    later = side[1:][side[1:] > 0]
    return bool(
        len(later) and side[0] > max(least, EVIDENCE.jump * max(later[0], np.median(later)))
    )


def _eases(side: Array) -> bool:
    """Whether the marker gathers speed from a run as it would from rest."""
    return bool(len(side) > 1 and (np.diff(side) >= 0).all() and side[0] < EVIDENCE.ease * side[-1])


def _rests_with_others(positions: Array, first: int, last: int) -> bool:
    """Whether three or more markers stand still together, as a resting segment's do."""
    return bool((positions[first] == positions[last]).all(axis=1).sum() >= 3)


def _is_left_behind(
    positions: Array, i: int, first: int, last: int, repeats: Array, rounding: float
) -> bool:
    """Whether its distance to the markers that it otherwise keeps best with changes in the run."""
    moving = np.flatnonzero(~(np.append(repeats, False) | np.insert(repeats, 0, False)))
    outside, inside = (
        np.linalg.norm(positions[rows] - positions[rows, i, None], axis=2)
        for rows in (
            moving[:: 1 + len(moving) // _SAMPLE],
            np.linspace(first, last, 20).astype(int),
        )
    )
    usable = (np.isfinite(outside).sum(axis=0) >= 10) & np.isfinite(inside).any(axis=0)
    usable[i] = False
    if not usable.any():
        return False
    low, high = np.nanquantile(outside[:, usable], [0.1, 0.9], axis=0)
    beyond = np.nanmax(np.maximum(inside[:, usable] - high, low - inside[:, usable]), axis=0)
    allowed = 2 * (high - low + rounding) + EVIDENCE.stretch
    steadiest = np.argsort(high - low)
    others = steadiest[(positions[first] != positions[last]).any(axis=1)[usable][steadiest]]
    return bool((beyond > allowed)[[*steadiest[:3], *others[:3]]].any())
