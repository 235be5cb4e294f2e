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
from kinefit.language import compile_model, describe_model
from kinefit.model import Model

MEASURABLE = ("thigh", "shank", "upper_arm", "forearm")
KNEES = ("hinge", "ball")


def trimmed(
    template: Model, assignments: Sequence[Assignment], skin: Mapping[str, tuple[Array, Array]]
) -> Model:
    """The part of the template that the markers hold, with those markers under their labels."""
    description = describe_model(template.replace(template=False))
    bodies = description.get("bodies", [])
    roots = [body["joint"] for body in bodies if "parent" not in body]
    if len(roots) != 1 or roots[0]["type"] != "free" or {"at", "turn", "rest"} & set(roots[0]):
        raise InputError("a template needs `bodies` with one free root, which rests at the origin")
    kept: list[dict[str, Any]] = []
    children: Counter[str | None] = Counter()
    for body in reversed(bodies):
        own = (a for a in assignments if a.segment == body["name"])
        body["markers"] = {a.label: _marker(a, body.get("markers", {}), skin) for a in own}
        if body["markers"] or body.get("sensors") or children[body["name"]]:
            kept.insert(0, body)
            children[body.get("parent")] += 1
    while not (kept[0]["markers"] or kept[0].get("sensors")) and children[kept[0]["name"]] == 1:
        del kept[0], kept[0]["parent"]
        kept[0]["joint"] = {key: roots[0][key] for key in roots[0].keys() - {"name", "coordinates"}}
    return compile_model(description | {"bodies": kept})


def markers_only(model: Model) -> Model:
    """The model less its other sensors."""
    return model.replace(sensors=[sensor for sensor in model.sensors if sensor.kind == "position"])


def _marker(
    assignment: Assignment, known: Mapping[str, Any], skin: Mapping[str, tuple[Array, Array]]
) -> dict[str, Any]:
    if assignment.landmark is None:
        mean, covariance = skin[assignment.label]
        return {"value": mean, "std": np.sqrt(covariance.diagonal()), "noise": TUNING.skin_noise}
    entry = dict(known[assignment.landmark])
    if assignment.basis.startswith("shape"):  # it may only be near that landmark
        entry["std"] = np.hypot(entry.get("std", 0.0), TUNING.unnamed_std)
    return entry


def checked_lengths(lengths: Mapping[str, float], model: Model) -> dict[str, float]:
    """Segment -> metres between its joint centres. A name with no side stands for both."""
    names = [*MEASURABLE, *(f"{name}_{side}" for name in MEASURABLE for side in "lr")]
    usual = {b["parent"]: b["joint"] for b in describe_model(model)["bodies"] if "parent" in b}
    found = {}
    for name in sorted(lengths, key=len):
        if name not in names:
            raise unknown("segment with a length", name, names)
        if not (own := [x for x in usual if name in (x, sideless(x))]):
            raise InputError(f"the length of {name} cannot be used: no marker lies beyond it")
        for segment in own:
            expected = np.linalg.norm(usual[segment]["at"]["value"])
            if not 0.7 < lengths[name] / expected < 1.3:
                raise InputError(
                    f"{lengths[name]:g} m is no length for {segment}, which the markers put near "
                    f"{expected:.2f} m; give metres from joint centre to joint centre"
                )
            found[segment] = float(lengths[name])
    return found


def with_lengths(model: Model, lengths: Mapping[str, float]) -> Model:
    """Each measured segment stretched to its length, which is then known."""
    description = describe_model(model)
    bodies = {body["name"]: body for body in description["bodies"]}
    for child in (body for body in bodies.values() if body.get("parent") in lengths):
        at, length = child["joint"]["at"], lengths[child["parent"]]
        stretch = [1.0, 1.0, length / abs(at["value"][2])]
        for entry in (at, *bodies[child["parent"]].get("markers", {}).values()):
            entry["value"] = np.multiply(entry["value"], stretch)
        at["std"] = 0.0
    return compile_model(description)


def with_unbent_waist(model: Model) -> Model:
    """No lumbar flexion, for points that cannot show the pelvis's tilt: it follows the trunk."""
    description = describe_model(model)
    (thorax,) = (body for body in description["bodies"] if body["name"] == "thorax")
    ball = thorax["joint"]
    thorax["joint"] = {key: ball[key] for key in ("name", "at", "std")} | {
        "type": "universal",
        "axis": ball["sequence"].split()[1:],
        "coordinates": ball["coordinates"][1:],
    }
    return compile_model(description)


def with_ball_knees(model: Model) -> Model:
    """Knees that also adduct and rotate inward, with the hips' signs."""
    description = describe_model(model)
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
    return compile_model(description)
