"""Edits to a template's description: its markers, its limbs, its lengths and its knees."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimators.sources.subject import Assignment
from estimators.sources.template.figure import sideless
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.language import describe_model
from kinefit.model import Model

MEASURABLE = ("thigh", "shank", "upper_arm", "forearm")
KNEES = ("hinge", "ball")
Description = dict[str, Any]
Priors = Mapping[str, tuple[Array, Array]]  # label -> the mean and covariance of its place


def trimmed(template: Model, assignments: Sequence[Assignment], skin: Priors) -> Description:
    """The part of the template that the markers hold, with those markers under their labels."""
    description = describe_model(template.replace(template=False))
    bodies = description.get("bodies", [])
    roots = [body["joint"] for body in bodies if "parent" not in body]
    if len(roots) != 1 or roots[0]["type"] != "free" or {"at", "turn", "rest"} & set(roots[0]):
        raise InputError("a template needs `bodies` with one free root, which rests at the origin")
    noise = np.array([own.noise for own in template.sensors if own.kind == "position"]).min()
    kept: list[dict[str, Any]] = []
    children: Counter[str | None] = Counter()
    for body in reversed(bodies):
        own = (a for a in assignments if a.segment == body["name"])
        body["markers"] = {a.label: _marker(a, body.get("markers", {}), skin, noise) for a in own}
        if body["markers"] or body.get("sensors") or children[body["name"]]:
            kept.insert(0, body)
            children[body.get("parent")] += 1
    while not (kept[0]["markers"] or kept[0].get("sensors")) and children[kept[0]["name"]] == 1:
        del kept[0], kept[0]["parent"]
        kept[0]["joint"] = {key: roots[0][key] for key in roots[0].keys() - {"name", "coordinates"}}
    return description | {"bodies": kept}


def _marker(
    assignment: Assignment, known: Mapping[str, Any], skin: Priors, noise: float
) -> dict[str, Any]:
    if assignment.landmark is None:
        mean, covariance = skin[assignment.label]
        return {"value": mean, "std": np.sqrt(covariance.diagonal()), "noise": noise}
    entry = dict(known[assignment.landmark])
    if assignment.basis.startswith("shape"):  # it may only be near that landmark
        entry["std"] = np.hypot(entry.get("std", 0.0), TUNING.unnamed_std)
    return entry


def set_lengths(description: Description, lengths: Mapping[str, float]) -> dict[str, float]:
    """Stretch segments to metres between their joint centres, which are then known.

    A name with no side stands for both. Returns the lengths under the segments' own names.
    """
    names = [*MEASURABLE, *(f"{name}_{side}" for name in MEASURABLE for side in "lr")]
    bodies = {body["name"]: body for body in description["bodies"]}
    ends = {body["parent"]: body["joint"]["at"] for body in bodies.values() if "parent" in body}
    found: dict[str, float] = {}
    for name in sorted(lengths, key=len):
        if name not in names:
            raise unknown("segment with a length", name, names)
        if not (own := [x for x in ends if name in (x, sideless(x))]):
            raise InputError(f"the length of {name} cannot be used: no marker lies beyond it")
        found |= dict.fromkeys(own, float(lengths[name]))
    for segment, length in found.items():
        expected = abs(ends[segment]["value"][2])
        if not 0.7 < length / expected < 1.3:
            raise InputError(
                f"{length:g} m is no length for {segment}, which the markers put near "
                f"{expected:.2f} m; give metres from joint centre to joint centre"
            )
        for entry in (ends[segment], *bodies[segment].get("markers", {}).values()):
            entry["value"] = np.multiply(entry["value"], [1.0, 1.0, length / expected])
        ends[segment]["std"] = 0.0
    return found


def lock_lumbar_flexion(description: Description) -> None:
    """For points that cannot show the pelvis's tilt, which then follows the trunk's."""
    (thorax,) = (body for body in description["bodies"] if body["name"] == "thorax")
    ball = thorax["joint"]
    thorax["joint"] = {key: ball[key] for key in ("name", "at", "std")} | {
        "type": "universal",
        "axis": ball["sequence"].split()[1:],
        "coordinates": ball["coordinates"][1:],
    }


def make_ball_knees(description: Description) -> None:
    """Let the knees also adduct and rotate inward, with the hips' signs."""
    for body in description["bodies"]:
        if sideless(body["name"]) == "shank" and "parent" in body:
            side, hinge = body["name"][-1], body["joint"]
            body["joint"] = {key: hinge[key] for key in ("name", "at")} | {
                "type": "ball",
                "sequence": "y -x -z" if side == "l" else "y x z",
                "coordinates": [f"knee_{x}_{side}" for x in ("flexion", "adduction", "rotation")],
                "rest": [0.0, hinge["rest"], 0.0],
                "std": [TUNING.knee_play[0], hinge["std"], TUNING.knee_play[1]],
            }
