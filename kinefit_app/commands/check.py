"""`kinefit check MODEL`: say in words what a model's sensors cannot determine."""

import argparse
import textwrap
from collections import defaultdict
from collections.abc import Sequence

from kinefit.formats.models import load_model, model_names
from kinefit.kinematics.observability import Ambiguity, Observability, observability
from kinefit.model import Model
from kinefit.parts import INERTIAL_KINDS, Joint


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "model", metavar="MODEL", help=f"a YAML file, or {', '.join(model_names())}"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the verdicts. An ambiguous model is still usable, so the status is 0."""
    model = load_model(arguments.model)
    print(
        f"Model {model.name}. Bodies: {len(model.bodies)}; coordinates: {len(model.coordinates)}; "
        f"uncertain constants: {len(model.parameters.constant)}; sensors: {len(model.sensors)}."
    )
    for line in _verdicts(model, observability(model)):
        indent = " " * (len(line) - len(line.lstrip(" -")))
        print(textwrap.fill(line, 100, subsequent_indent=indent, break_long_words=False))
    return 0


def _verdicts(model: Model, found: Observability) -> list[str]:
    lines = ["", f"1. Estimation (the pose, from one frame): {_verdict(_size(found.estimation))}"]
    lines += [_sentence(model, ambiguity) for ambiguity in found.estimation]
    if found.estimation:
        lines.append("   Add a sensor there, or give the joint fewer coordinates.")
    lines.append(f"2. Identification from one frame of known pose: {_verdict(found.one_sample)}")
    if found.one_sample:
        lines.append("   The constants need movement, which is usual.")
    lines.append(f"3. Identification from a movement: {_verdict(_size(found.identification))}")
    lines += [_sentence(model, ambiguity) for ambiguity in found.identification]
    if found.identification:
        lines.append(
            "   Only their priors settle these, and their error bars will say so. To remove an "
            "ambiguity, make one of its constants known (std 0), or add a goniometer."
        )
    if any(sensor.kind in INERTIAL_KINDS for sensor in model.sensors):
        skipped = f", and so are {_listing(found.untested)}" if found.untested else ""
        lines += ["", f"Inertial sensors act only over time, so they are left out{skipped}."]
    return lines


def _size(ambiguities: Sequence[Ambiguity]) -> int:
    return sum(ambiguity.dimensions for ambiguity in ambiguities)


def _verdict(dimensions: int) -> str:
    plural = "s" if dimensions > 1 else ""
    return f"not observable, in {dimensions} dimension{plural}" if dimensions else "observable"


def _sentence(model: Model, ambiguity: Ambiguity) -> str:
    names = (*ambiguity.constants, *ambiguity.coordinates)
    phrases = "; ".join(_phrases(model, names))
    if len(names) == ambiguity.dimensions:
        return f"   - No sensor depends on {phrases}."
    ways = f"{ambiguity.dimensions} ways" if ambiguity.dimensions > 1 else "one way"
    return f"   - These can change together unseen, in {ways}, so cannot be told apart: {phrases}."


def _phrases(model: Model, names: Sequence[str]) -> list[str]:
    """The parameters in words, such as "the place of marker A and B"."""
    gathered: dict[str, list[str]] = defaultdict(list)
    for joint in sorted(model.joints, key=lambda joint: joint.role == "varying"):
        own = [name for name in joint.coordinates if name in names]
        if own:
            what, whose = _meaning(model, joint)
            # A ball is tested by turns in its own frame, which are not its Cardan angles.
            whole = len(own) == 3 or joint.is_ball
            gathered[what].append(whose if whole else f"{whose} ({', '.join(own)})")
    of_joints = {name for joint in model.joints for name in joint.coordinates}
    for name in (name for name in names if name not in of_joints):
        gathered["the sensor parameter"].append(name)
    return [f"{what} {_listing(owners)}" for what, owners in gathered.items()]


def _meaning(model: Model, joint: Joint) -> tuple[str, str]:
    """What a joint of the tree stands for, and whose that is."""
    turns = joint.kind in "HR"
    frames = {body.frame for body in model.bodies}
    for sensor in model.sensors:
        if sensor.joint == joint.name and joint.role != "varying" and joint.name not in frames:
            what = "marker" if sensor.kind == "position" else "sensor"
            return f"the {'mounting angle' if turns else 'place'} of {what}", sensor.name
    below = [body for body in model.bodies if joint in model.chain(body.frame)]
    if not below:
        return "the offset", joint.name
    body = min(below, key=lambda body: len(model.chain(body.frame)))
    if joint.role == "varying":
        return f"the {'rotation' if turns else 'translation'} of", body.name
    what = "joint" if body.joint else "body"
    return f"the {'orientation' if turns else 'place'} of {what}", body.joint or body.name


def _listing(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
