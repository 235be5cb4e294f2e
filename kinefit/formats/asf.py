"""Acclaim skeletons (ASF) and their motions (AMC), as the CMU database holds them."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.formats.common.animation import Channel, Node, animate_nodes, finite_numbers
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.text import read_text

INCH = 0.0254
CMU_UNIT = INCH / 0.45  # metres per unit of length in CMU's files, BVH conversions included
_DOFS = ("tx", "ty", "tz", "rx", "ry", "rz")

Fields = dict[str, list[str]]


@dataclass
class _Skeleton:
    """The sections of an ASF file, as words."""

    units: Fields = field(default_factory=dict)
    bones: dict[str, Fields] = field(default_factory=lambda: {"root": {}})
    children: Fields = field(default_factory=dict)

    @property
    def metres(self) -> float:
        scale = finite_numbers(self.units.get("length", ["1"]), 1, "the unit of length")[0]
        if scale < 1e-9:
            raise InputError("the unit of length must be above zero")
        return INCH / scale

    @property
    def radians(self) -> float:
        return 1.0 if "".join(self.units.get("angle", [])).startswith("rad") else math.pi / 180

    def dofs(self, name: str) -> list[str]:
        """A bone's channels, in the order of the motion's columns."""
        words = [w.lower() for w in self.bones[name].get("order" if name == "root" else "dof", [])]
        for word in set(words) - set(_DOFS):
            raise unknown(f"degree of freedom of {name!r}:", word, _DOFS)
        return words


def read_amc(asf: FilePath, amc: FilePath, *, rate: float = 120.0) -> Estimate:
    """The motion in `amc` of the skeleton in `asf`, in metres and the file's axes.

    Each bone is a segment. `joints[BONE]` is the point that it turns about and
    `joints[BONE + "_end"]` is its far end. Neither file states a rate; most of CMU's are 120 Hz.
    """
    if not 0 < rate < math.inf:
        raise InputError(f"the rate must be above zero, not {rate}")
    with naming(asf):
        skeleton = _parse_skeleton(read_text(asf))
        nodes = _nodes(skeleton)
    with naming(amc):
        numbers, table = _parse_motion(read_text(amc), skeleton, [node.name for node in nodes])
        return animate_nodes(nodes, (numbers - numbers[0]) / rate, table, "amc")


def _parse_skeleton(text: str) -> _Skeleton:
    skeleton, section = _Skeleton(), ""
    bone: Fields = {}
    for line in text.splitlines():
        key, *words = line.partition("#")[0].replace(",", " ").split() or [""]
        if key.startswith(":"):
            section = key[1:].lower()
        elif section == "units":
            skeleton.units[key.lower()] = [word.lower() for word in words]
        elif section == "root":
            skeleton.bones["root"][key.lower()] = words
        elif section == "bonedata" and key.lower() == "end":
            name = "".join(bone.get("name", []))
            if not name or name in skeleton.bones:
                raise InputError(f"every bone needs a name of its own; found {name!r}")
            skeleton.bones[name], bone = bone, {}
        elif section == "bonedata":
            bone[key.lower()] = words
        elif section == "hierarchy" and words:
            skeleton.children.setdefault(key, []).extend(words)
    if "root" not in skeleton.children:
        raise InputError("no :hierarchy starts at root; is this a whole ASF file?")
    return skeleton


def _nodes(skeleton: _Skeleton) -> list[Node]:
    """The bones, parents first, with their columns numbered in that order."""
    root = skeleton.bones["root"]
    axes = [*root.get("orientation", ["0"] * 3), *root.get("axis", [])]
    position = finite_numbers(root.get("position", ["0"] * 3), 3, "the root's position")
    # The root's channels, where it has them, give its position outright.
    position *= [f"t{axis}" not in skeleton.dofs("root") for axis in "xyz"]
    channels = _channels(skeleton, "root", axes, 0)
    nodes = [Node("root", None, skeleton.metres * position, channels)]
    placed, column = {"root"}, len(channels)
    for parent in nodes:
        for name in skeleton.children.get(parent.name, []):
            if name not in skeleton.bones:
                raise unknown("bone in the hierarchy:", name, skeleton.bones)
            if name in placed:
                raise InputError(f"the bone {name!r} has two parents")
            bone = skeleton.bones[name]
            length = finite_numbers(bone.get("length", []), 1, f"the length of {name!r}")
            direction = finite_numbers(bone.get("direction", []), 3, f"the direction of {name!r}")
            channels = _channels(skeleton, name, bone.get("axis", ["0"] * 3), column)
            start = np.zeros(3) if parent.end is None else parent.end
            end = skeleton.metres * length * direction
            nodes.append(Node(name, parent.name, start, channels, end))
            placed.add(name)
            column += len(channels)
    for name in set(skeleton.bones) - placed:
        raise InputError(f"the bone {name!r} is not joined to the root in the hierarchy")
    return nodes


def _channels(skeleton: _Skeleton, name: str, axis: list[str], first: int) -> list[Channel]:
    """A bone's channels, outermost first. It turns about its own axes, in the order listed."""
    order = "".join(axis[3:4]).lower() or "xyz"
    if sorted(order) != ["x", "y", "z"]:
        raise InputError(f"the axis of {name!r} must end in an order such as XYZ")
    angles = skeleton.radians * finite_numbers(axis[:3], 3, f"the axis of {name!r}")
    frame = Rotation.from_euler(order, [angles["xyz".index(a)] for a in order]).as_matrix()
    channels = []
    for column, dof in enumerate(skeleton.dofs(name), first):
        in_world = name == "root" and dof[0] == "t"
        direction = (np.eye(3) if in_world else frame)[:, "xyz".index(dof[1])]
        channels.append(Channel(dof, direction, column))
    return [c for c in channels if c.slides] + [c for c in reversed(channels) if not c.slides]


def _parse_motion(text: str, skeleton: _Skeleton, names: list[str]) -> tuple[Array, Array]:
    """Frame numbers, and (frames, columns) in metres and radians."""
    dofs = {name: own for name in names if (own := skeleton.dofs(name))}
    radians = skeleton.radians
    frames: dict[int, Fields] = {}
    frame: Fields | None = None
    for number, line in enumerate(text.splitlines(), 1):
        key, *words = line.partition("#")[0].split() or [":"]
        if key.startswith(":"):
            radians = {":DEGREES": math.pi / 180, ":RADIANS": 1.0}.get(key.upper(), radians)
        elif key.isdecimal() and len(key) < 10 and not words:
            if int(key) <= next(reversed(frames), -1):
                raise InputError(f"line {number}: frame {key} is out of order")
            frame = frames[int(key)] = {}
        elif frame is None:
            raise InputError(f"line {number}: a frame number is needed; is this an AMC file?")
        elif key not in skeleton.bones:
            raise unknown(f"bone on line {number} (is this the right ASF file?):", key, names)
        else:
            frame[key] = words
    if not frames:
        raise InputError("it holds no frames")
    table = np.array([_row(number, frame, dofs) for number, frame in frames.items()])
    scales = [skeleton.metres if d[0] == "t" else radians for own in dofs.values() for d in own]
    return np.array(list(frames), dtype=float), table * scales


def _row(number: int, frame: Fields, dofs: Fields) -> Array:
    for name, own in dofs.items():
        if len(frame.get(name, [])) != len(own):
            raise InputError(
                f"frame {number} needs {len(own)} values for {name!r}; "
                "the file is cut off or belongs to another skeleton"
            )
    words = [word for name in dofs for word in frame[name]]
    return finite_numbers(words, len(words), f"frame {number}")
