"""Each sensor's segment: by the user's map, by its name, or by the motion."""

from collections.abc import Mapping

from estimators.sources.subject import Assignment
from estimators.sources.worn.gait import parts_in_gait
from kinefit.anatomy import bodies_by_part, part_named
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.finding import Finding
from kinefit.formats.marker_map import MarkerMap
from kinefit.labels import match_labels
from kinefit.model import Model

_REMEDY = "--markers MAP.yaml gives each sensor's segment"


def assign(
    model: Model,
    tips: Mapping[str, Array],
    pinned: MarkerMap,
    warnings: list[str],
    findings: list[Finding],
) -> list[Assignment]:
    """A segment, or none, for each sensor of `tips`, which are as `tipping` gives them."""
    names = [body.name for body in model.bodies]
    bodies = bodies_by_part(names)
    found = {x: Assignment(x, pinned[x], None, "map") for x in tips if x in pinned}
    for label, body, *_ in found.values():
        if body is not None and body not in names:
            raise InputError(f"the sensor {label!r} is mapped to the marker {body}; give a segment")
    stems = {label: label.removesuffix("_imu") for label in tips if label not in found}
    exact = match_labels(stems.values(), names)
    for label, stem in stems.items():
        part = part_named(label)
        if body := exact.get(stem) or (part and bodies.get(part)):
            found[label] = Assignment(label, body, None, "label")
    used = {x: values for x, values in tips.items() if x not in found or found[x].segment}
    moving = {x: bodies.get(part) for x, part in (parts_in_gait(used) if used else {}).items()}
    if against := [x for x, body in moving.items() if x in found and _differ(found[x], body)]:
        cause = (
            "By their motion, these sensors are elsewhere than they are said to be: "
            f"{listed([f'{x} (on {moving[x]})' for x in against])}."
        )
        remedy = f"{_REMEDY}."
        if all(_is_mirrored(found[x], moving[x]) for x in against):
            cause += " So it also seems if the vertical of the sensors' world points down."
            remedy += " If z is down, give --up=-z."
        findings.append(Finding("sensors", "fair", cause, remedy, tuple(against)))
    taken = {assignment.segment for assignment in found.values()}
    guessed = {x: b for x, b in moving.items() if x not in found and b and b not in taken}
    if guessed and not against:
        found |= {x: Assignment(x, body, None, "motion") for x, body in guessed.items()}
        warnings.append(
            "These sensors' segments were told from the gait alone: "
            f"{listed([f'{x} (on {body})' for x, body in guessed.items()])}. {_REMEDY}. "
            "Left and right are exchanged if the vertical points down; --up=-z says so."
        )
    unknown = [label for label in tips if label not in found]
    if not any(assignment.segment for assignment in found.values()):
        raise InputError(
            f"neither the names nor the motion tell where these sensors are: {listed(list(tips))}. "
            f"{_REMEDY}, out of {', '.join(names)}"
        )
    if unknown:
        warnings.append(f"These sensors were not used: {listed(unknown)}. {_REMEDY}.")
    return [found.get(label, Assignment(label, None, None, "motion")) for label in tips]


def _is_mirrored(assignment: Assignment, body: str | None) -> bool:
    said, moving = (part_named(name or "") for name in (assignment.segment, body))
    return bool(said and moving and said.kind == moving.kind)


def _differ(assignment: Assignment, body: str | None) -> bool:
    """The motion is surer of the legs than of the trunk."""
    parts = [part_named(name or "") for name in (assignment.segment, body)]
    return parts[0] != parts[1] and None not in parts and any(p and p.side for p in parts)
