"""Cameras, and the links that they watch."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.safe_yaml import load_yaml
from kinefit.kinematics.cameras import CalibratedCamera

FORMAT_VERSION = 1
CAMERA = "camera"  # the marker and the orientation that give a moving camera's pose
MOST_LINKS = 500
MOST_FITTED_LINKS = 80  # of a `VideoRig`; its time grows with their cube
HEIGHTS = (0.5, 2.6)  # metres, between which a person's lies
_SMALLEST, _LARGEST = 1e-9, 1e9
_NOISES = ("pixel_noise", "root_noise", "initial_noise")
_POINTS = ("initial", "fixed")


class Camera(NamedTuple):
    """A pinhole, in pixels: u = fx x / z + cx and v = fy y / z + cy."""

    fx: float
    fy: float
    cx: float
    cy: float

    def project(self, points: Array) -> Array:
        """(..., 2) pixels of (..., 3) points in the camera's frame; NaN behind the camera."""
        depth = np.where(points[..., 2:] > 0, points[..., 2:], np.nan)
        return points[..., :2] / depth * self[:2] + self[2:]

    def normalise(self, pixels: Array) -> Array:
        """(..., 2) x / z and y / z."""
        return (pixels - self[2:]) / self[:2]


class Link(NamedTuple):
    """A fixed distance, in metres, between two joints. In a `VideoRig`, NaN if unknown."""

    parent: str
    child: str
    length: float = math.nan


@dataclass(frozen=True)
class Rig:
    """What is known before a video is lifted to 3D. Metres, in the camera's frame, z forward.

    Attributes:
        links: a forest, kept parents first. The position of each root must be given.
        pixel_noise: the standard deviation of an image point of full confidence.
        root_noise: that of a given position. Either is estimated if it is None.
        initial: joint -> its rough position in the first frame, good to `initial_noise`.
        fixed: root -> its position, if it never moves.
        depths: root -> its z, if it is only seen in the image.
    """

    camera: Camera
    links: Sequence[Link]
    _: KW_ONLY
    pixel_noise: float | None = None
    root_noise: float | None = None
    initial: Mapping[str, Sequence[float]] = field(default_factory=dict)
    initial_noise: float = 0.1
    fixed: Mapping[str, Sequence[float]] = field(default_factory=dict)
    depths: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        lens = zip(Camera._fields, self.camera, strict=True)
        fields: dict[str, Any] = {
            "camera": Camera(*(_number(v, f"camera: {k}", k[0] == "f") for k, v in lens)),
            "links": _parents_first([_link(*link) for link in self.links]),
            "depths": {k: _number(v, f"depths: {k}") for k, v in self.depths.items()},
        }
        for key in _NOISES:
            if getattr(self, key) is not None or key == "initial_noise":
                exact = key != "initial_noise" and getattr(self, key) == 0
                fields[key] = 0.0 if exact else _number(getattr(self, key), key)
        for key in _POINTS:
            fields[key] = {k: _point(v, f"{key}: {k}") for k, v in getattr(self, key).items()}
        for key, value in fields.items():
            object.__setattr__(self, key, value)
        for key, known in (("initial", self.joints), ("fixed", self.roots), ("depths", self.roots)):
            for name in set(getattr(self, key)) - set(known):
                raise unknown(f"{'joint' if key == 'initial' else 'root'} in {key}:", name, known)
        for name in set(self.fixed) & set(self.depths):
            raise InputError(f"{name!r} is in both fixed and depths; keep one")

    @property
    def roots(self) -> tuple[str, ...]:
        """The joints that are no link's child."""
        children = {link.child for link in self.links}
        return tuple(dict.fromkeys(k.parent for k in self.links if k.parent not in children))

    @property
    def joints(self) -> tuple[str, ...]:
        """The roots, then each link's child."""
        return (*self.roots, *(link.child for link in self.links))

    def replace(self, **changes: Any) -> Rig:
        """A copy with some fields changed."""
        return replace(self, **changes)


@dataclass(frozen=True)
class VideoRig:
    """Calibrated cameras, and a subject whose path and lengths are to be found.

    Attributes:
        cameras: as from `read_calibration`.
        links: a forest, kept parents first; none for a person.
        height: the person's, in metres. It sets the scale of one camera's results.
    """

    cameras: Sequence[CalibratedCamera]
    links: Sequence[Link] = ()
    height: float | None = None

    def __post_init__(self) -> None:
        names = [c.name for c in self.cameras if isinstance(c, CalibratedCamera)]
        if not 0 < len({*names}) == len(self.cameras):
            raise InputError("cameras must be one or more CalibratedCamera, each with its own name")
        links = [_link(*Link(*link), optional=True) for link in self.links]
        object.__setattr__(self, "cameras", tuple(self.cameras))
        object.__setattr__(self, "links", _parents_first(links, MOST_FITTED_LINKS) if links else ())
        if links and len(names) < 2:
            raise InputError("a rig's path and lengths can be found only from two or more cameras")
        if self.height is not None and not HEIGHTS[0] <= self.height <= HEIGHTS[1]:
            raise InputError(f"the height must be in metres, as in 1.72, not {self.height:g}")

    @property
    def joints(self) -> tuple[str, ...]:
        """The ends of the links."""
        return tuple(dict.fromkeys(name for link in self.links for name in link[:2]))


def load_links(path: FilePath) -> tuple[Link, ...]:
    """The links of a rig file, parents first, with NaN for a length that it leaves out."""
    with naming(path):
        return _parents_first([_link(a, b, d, True) for a, b, d in _load(path)["links"]])


def _load(path: FilePath) -> dict[str, Any]:
    data = load_yaml(path)
    version = data.pop("format_version", FORMAT_VERSION) if isinstance(data, dict) else None
    if version not in (None, FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"its format_version is {version!r}, and this kinefit reads {FORMAT_VERSION}; "
            "upgrade kinefit"
        )
    data = _entries(data, "the rig", ("links",), ("camera", *_NOISES, *_POINTS, "depths"))
    if not isinstance(data["links"], list):
        raise InputError("links must be a list of {parent, child, length}")
    ends, links = Link._fields[:2], enumerate(data["links"], 1)
    return data | {"links": [Link(**_entries(k, f"link {i}", ends, ["length"])) for i, k in links]}


def load_rig(path: FilePath, camera: Camera | None = None) -> Rig:
    """The rig in a YAML file, whose keys are the fields of `Rig`. `camera` replaces its own.

    Args:
        path: the file; its lengths are in metres, and its camera in pixels.
        camera: its focal lengths and principal point in pixels, in place of the file's.

    Returns:
        The rig.
    """
    with naming(path):
        data = _load(path)
        stated, links = data.pop("camera", None), data.pop("links")
        if camera is None and stated is None:
            raise InputError("the rig needs 'camera'; add it, or give --cameras")
        camera = camera or Camera(**_entries(stated, "camera", Camera._fields))
        for i, link in enumerate(links, 1):
            if link.length is math.nan:
                raise InputError(f"link {i} needs 'length'; add it, or film with several cameras")
        for key in set(data) - set(_NOISES):
            if not isinstance(data[key], dict):
                raise InputError(f"{key} must be a mapping from the names of joints")
            data[key] = {str(name): value for name, value in data[key].items()}
        return Rig(camera, links, **data)


def _entries(
    data: Any, what: str, needed: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise InputError(f"{what} must be a mapping with {', '.join(needed)}")
    for key in data:
        if key not in (*needed, *optional):
            raise unknown(f"key in {what}:", key, (*needed, *optional))
    for key in needed:
        if data.get(key) is None:
            raise InputError(f"{what} needs {key!r}; add it")
    return {key: value for key, value in data.items() if value is not None}


def _link(parent: Any, child: Any, length: Any, optional: bool = False) -> Link:
    if not all(isinstance(name, str | int) and str(name) for name in (parent, child)):
        raise InputError(f"a link's ends must be names, not {parent!r} and {child!r}")
    if optional and (length is None or length != length):
        return Link(str(parent), str(child))
    return Link(str(parent), str(child), _number(length, f"the length of {parent} -> {child}"))


def _parents_first(links: list[Link], most: int = MOST_LINKS) -> tuple[Link, ...]:
    if not 0 < len(links) <= most:
        raise InputError(f"a rig needs from 1 to {most} links, not {len(links)}")
    above: dict[str, Link] = {}
    for link in links:
        if link.child in above:
            raise InputError(
                f"{link.child!r} is the child of both {above[link.child].parent!r} and "
                f"{link.parent!r}, but links must form a tree with no cycle; remove one"
            )
        above[link.child] = link
    ordered: dict[str, Link] = {}
    for link in links:
        path = [link.child]
        while path[-1] in above and path[-1] not in ordered:
            path.append(above[path[-1]].parent)
            if path[-1] in path[:-1]:
                cycle = " -> ".join(reversed(path[path.index(path[-1]) :]))
                raise InputError(f"the links form a cycle, {cycle}; remove one of them")
        ordered.update((name, above[name]) for name in reversed(path[:-1]))
    return tuple(ordered.values())


def _number(value: Any, what: str, positive: bool = True) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (_SMALLEST if positive else -_LARGEST) <= number <= _LARGEST:
        raise InputError(f"{what} must be a number{' above zero' * positive}, not {value!r}")
    return number


def _point(value: Any, what: str) -> tuple[float, ...]:
    if isinstance(value, str | Mapping) or not np.iterable(value) or len(list(value)) != 3:
        raise InputError(f"{what} must be [x, y, z], not {value!r}")
    return tuple(_number(item, what, positive=False) for item in value)
