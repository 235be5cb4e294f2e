"""A learned skeleton judged by what CMU's labels say of the body. No method sees these."""

import re

from kinefit.estimate import Estimate
from kinefit.labels import split_label

# The measured markers and the computed points of each part. Those on a joint belong to none.
_TRUNK = {
    "head": r"[LR][FB]HD|[TM]H\d|NOZ|CHN|[LR]E\d|UNK[1-9]",
    "trunk": r"C7|T10|CLAV|STRN|RBAC|[LR][FB]WT|COX|SPU|[LR](SI|I[CSTP]|R[16T]|CL)|SCJ|CIJ|XIF|TV8"
    r"|[LU]BK[1-9]",
}
_LIMBS = {
    "thigh": r"THI|FEM\d+",
    "shank": r"SHN|ANK|HEE|TOE\d?|MT5|TIB\d+|FOO\d",
    "arm": r"UPA|HUM\d+",
    "forearm": r"FRM|WR[AB]|FIN|ULN\d+|(HN|FI|TB)[1-9]",
}
_PARTS = _TRUNK | {f"{s} {part}": f"{s}({form})" for s in "LR" for part, form in _LIMBS.items()}
_JOINED = [{"head", "trunk"}] + [
    pair
    for s in "LR"
    for near, far in (("thigh", "shank"), ("arm", "forearm"))
    for pair in ({"trunk", f"{s} {near}"}, {f"{s} {near}", f"{s} {far}"})
]
MOST_MISPLACED = 0.05


def judge(estimate: Estimate) -> dict[str, float]:
    """Counts of faults, with each segment taken for the part that most of its points are of.

    Nothing is returned for labels that are not CMU's.
    """
    parts = {s.name: [p for m in s.markers if (p := _part(m))] for s in estimate.segments}
    known = [part for own in parts.values() for part in own]
    if set(known) != set(_PARTS):
        return {}
    major = {name: max(sorted(own), key=own.count) for name, own in parts.items() if own}
    links = [
        {major[s.name], major[s.parent]}
        for s in estimate.segments
        if s.name in major and s.parent in major
    ]
    misplaced = sum(len(parts[name]) - parts[name].count(part) for name, part in major.items())
    found = {
        "mixed_segments": sum(len(set(own)) > 1 for own in parts.values()),
        "misplaced_share": misplaced / len(known),
        "parts_missed": len(set(_PARTS) - set(major.values())),
        "wrong_joints": sum(len(link) > 1 and link not in _JOINED for link in links),
    }
    faults = found["parts_missed"] + found["wrong_joints"]
    return found | {"correct": not faults and found["misplaced_share"] <= MOST_MISPLACED}


def _part(label: str) -> str | None:
    name = split_label(label)[1].upper()
    return next((part for part, form in _PARTS.items() if re.fullmatch(form, name)), None)
