"""Judge a person's learned tree by what the labels of the shared recordings say."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kinefit.labels import split_label
from kinefit.model import Segment

# Part, stage from the trunk outward, and how its labels go on after the side. A stage and a half
# is a joint, whose marker may ride on either bone.
_PLACES = (
    ("pelvis", 0, r"asi|psi|[fb]wt|ias|ips|s[123]$|v\.?sac|sac|pv\d|midhip"),
    ("head", 0, r"[fb]hd|hd[fb]|head|temple|top\.|nose|eye|ear|mouth"),
    ("trunk", 0, r"c\d|cv7|t[1-9]\d?$|tv8|clav|strn|stern|snj|sxs|ba[ck]$|scap|neck|ij|px|off"),
    ("leg", 0.5, r"hip|hjc|ftc|gt$|tro"),
    ("leg", 1, r"[lpd]?th(?!u)|f0\d|wand1"),
    ("leg", 1.5, r"m?kne|f[lm]e|[lm]ek?$|pat$"),
    ("leg", 2, r"l?sh[an\d]|sk\d|d?ti[ab]|hf$|tt$|tub|fib|t0\d|fax|ttc|wand2"),
    ("leg", 2.5, r"m?ank|fal|tam|[lm]m$"),
    ("leg", 3, r"hee|toe|mt\d|ca$|[vi]mh|iit|midfoot|nav|ft\d|fcc|fm\d|big|small|calc|5meta|foo"),
    ("arm", 0.5, r"sho|acrom|saj"),
    ("arm", 1, r"upa|bicep|arm\d|wand3"),
    ("arm", 1.5, r"[lm]?elb|ateralepi|h[lm]e"),
    ("arm", 2, r"frm|forearm|wand4"),
    ("arm", 2.5, r"[lm]?wr|uhe|rsp"),
    ("arm", 3, r"fin|glove|hm\d|pinky|index|thumb"),
)
_CARRIER = {"leg": "pelvis", "arm": "trunk"}


class Place(NamedTuple):
    """Where a label says that its marker is."""

    part: str
    side: str = ""
    stage: float = 0


def place_of(label: str) -> Place | None:
    """None for a label that names no part of a person."""
    word = split_label(label)[1].lower().removeprefix("body_")
    word = re.sub(r"^(forearm|arm|glove|scapula|lateralepicondyle)([lr])", r"\2\1", word)
    word = word.replace("lateralepi", "ateralepi")
    sided = re.match(r"(left_|right_|[lr][._]?)(.*)", word)
    for part, stage, pattern in _PLACES:
        if sided and re.match(pattern, sided[2]):
            return Place(part, sided[1][0] if stage else "", stage)
        if not stage and re.match(pattern, word):
            return Place(part)
    return None


def limb_faults(segments: Sequence[Segment]) -> list[str]:
    """What keeps a tree from being legs on a pelvis and arms on a trunk, each limb in order."""
    places = {s.name: [p for m in s.markers if (p := place_of(m))] for s in segments}
    edges = [(s.name, s.parent) for s in segments if s.parent]
    edges += [(b, a) for a, b in edges]
    limbs = sorted({p[:2] for own in places.values() for p in own if p.stage >= 1})
    faults = [
        f"{side} {part} {fault}"
        for part, side in limbs
        if (fault := _limb_fault(places, edges, part, side))
    ]
    axial = {name for name, own in places.items() if own and all(p.stage < 1 for p in own)}
    if axial and sum(a in axial and b in axial for a, b in edges) // 2 < len(axial) - 1:
        faults.append("trunk in pieces")
    return faults


def _limb_fault(
    places: Mapping[str, list[Place]], edges: list[tuple[str, str]], part: str, side: str
) -> str:
    stages = {
        name: [p.stage for p in own if p[:2] == (part, side)]
        for name, own in places.items()
        if any(p[:2] == (part, side) and p.stage >= 1 for p in own)
    }
    if any(p[:2] != (part, side) for name in stages for p in places[name]):
        return "shares a segment"
    outside = [(a, b) for a, b in edges if a in stages and b not in stages and places[b]]
    if (
        len(outside) != 1
        or sum(a in stages and b in stages for a, b in edges) < 2 * len(stages) - 2
    ):
        return "is not one branch"
    ((first, carrier),) = outside
    if not any(p.part in (part, _CARRIER[part]) and p.stage < 1 for p in places[carrier]):
        return f"is not on the {_CARRIER[part]}"
    reached = [first]
    for name in reached:
        beyond = [b for a, b in edges if a == name and b in stages and b not in reached]
        if any(min(stages[b]) < max(stages[name]) - 0.5 for b in beyond):
            return "is out of order"
        reached += beyond
    return ""


def bone_faults(segments: Sequence[Segment]) -> list[str]:
    """Thighs, shanks, upper arms and forearms that are split, or welded to the next bone."""
    holders: dict[Place, set[str]] = {}
    for segment in segments:
        for place in filter(None, map(place_of, segment.markers)):
            holders.setdefault(place, set()).add(segment.name)
    faults = []
    for (part, side, stage), own in sorted(holders.items()):
        if stage in (1, 2) and len(own) > 1:
            faults.append(f"{side} {part} {stage:g} is split")
        if stage in (1, 2) and own & holders.get(Place(part, side, stage + 1), set()):
            faults.append(f"{side} {part} {stage:g} is welded to the next")
    return faults
