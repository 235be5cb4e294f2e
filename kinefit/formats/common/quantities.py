"""Triples that are not positions: forces, velocities and the like, told by name and by value."""

import re
from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Words that no marker's name holds; and words that mean a quantity only at the end of a name,
# since markers are also called ACC_L or ROT1.
_ANYWHERE = re.compile(
    r"forces?|moments?|momentum|torques?|grf|grm|cop|velocit(y|ies)|vel|speed|emg|ratio|euler"
    r"|accel(erations?|erometer)?|gyro(scope)?|magnet(ometer|ic)|gravity|jerk|angles|pressure"
)
_AT_THE_END = re.compile(
    r"acc|gyr|mag|power|rot(ations?)?|orientations?"
    r"|omega|std|err(ors?)?|residuals?|confidences?|scores?|dir(ection)?"
)
_BONY_ANGLE = re.compile(r"scap|jaw|mandib|gonial|acrom|stern|inf|sup|rib", re.IGNORECASE)
_PLATE = re.compile(
    r"(^|[\W_])(fp|plate|platform)[\W_]?\d*[\W_]*(for|frc|mom|[fmtp])\d*$", re.IGNORECASE
)
_MATRIX_ROW = re.compile(r"mat(rix)?\[\d\]$", re.IGNORECASE)
_DERIVED = re.compile(r"(.+)[_ .:/-](?:[vaf]|F|dot|d|dd)|(?:acc|[vad])[_ .](.+)")
_SHORT = re.compile(r"([FMT])(\d*)|(COP)(\d*)", re.IGNORECASE)
_FAR = 50.0  # times the usual distance of a point from the middle of all
_LOOSE = 0.5  # of that distance: how much a point's distance to its steadiest neighbour varies


def names_other_quantity(name: str) -> bool:
    """Whether a name says that it is a force, a velocity or anything else but a position."""
    words = [word.lower() for word in _WORDS.findall(name)]
    last = bool(words) and not name[-1].isdigit() and _AT_THE_END.fullmatch(words[-1])
    angle = not {"angle", "ang"}.isdisjoint(words) and not _BONY_ANGLE.search(name)
    said = last or angle or _PLATE.search(name) or _MATRIX_ROW.search(name)
    return bool(said) or any(map(_ANYWHERE.fullmatch, words + re.findall("[a-z]+", name.lower())))


def other_quantities(labels: Sequence[str], values: Array) -> dict[int, str]:
    """Place -> reason, for each of a table's (frames, triples, 3) that is not a position."""
    known = set(labels)
    found = {
        i: "not a position, by its title" for i, x in enumerate(labels) if names_other_quantity(x)
    }
    for i, label in enumerate(labels):
        if (match := _DERIVED.fullmatch(label)) and (stem := match[1] or match[2]) in known:
            found[i] = f"not a position: a velocity, an acceleration or a force of {stem}"
    rest = [i for i in range(len(labels)) if i not in found]
    sample = values[:: max(1, len(values) // 200)]
    sample = np.where(sample == 0, np.nan, sample)
    reach = _reach(sample[:, rest]) if len(rest) > 3 else np.full(len(rest), np.nan)
    usual = _median(reach)
    for i in np.array(rest, dtype=int)[reach > _FAR * usual].tolist():
        found[i] = "not a position: its values lie far from every marker's"
    for i in _kinetics(labels, sample, usual):
        found[i] = "not a position: a force or a moment, by its title and its values"
    return found


def _kinetics(labels: Sequence[str], sample: Array, size: float) -> list[int]:
    """`Fx`, `M2y` and `Tz` are a plate's, unless F, M2 and T are markers that keep with others."""
    short = {i: match for i, label in enumerate(labels) if (match := _SHORT.fullmatch(label))}
    plates = {match[4] for match in short.values() if match[3]}
    lettered = any(len(label) == 1 and label.upper() not in "FMT" for label in labels)
    found: list[int] = []
    for letters in ("F", "MT"):
        for i, match in short.items():
            if match[1] and match[1].upper() in letters and (letters == "F" or match[2] in plates):
                plain = (letters == "F" and match[2] in plates) or not (match[2] or lettered)
                if len(labels) > len(found) + 1 and (plain or _slack(sample, i) > _LOOSE * size):
                    found.append(i)
        plates |= {short[i][2] for i in found}
    return found


def _reach(sample: Array) -> Array:
    """Each point's usual distance from the middle of its frame."""
    middle = np.ma.median(np.ma.masked_invalid(sample), axis=1).filled(np.nan)
    return np.array([_median(d) for d in np.linalg.norm(sample - middle[:, None], axis=2).T])


def _slack(sample: Array, i: int) -> float:
    """The least range of this point's distance to another."""
    apart = np.linalg.norm(np.delete(sample, i, axis=1) - np.nan_to_num(sample[:, [i]]), axis=2)
    apart = apart[np.isfinite(sample[:, i]).any(axis=1)]
    ranges = [np.ptp(d[np.isfinite(d)]) for d in apart.T if np.isfinite(d).sum() > 1]
    return min(ranges, default=0.0)


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
