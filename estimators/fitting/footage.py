"""A trial that cameras alone saw: its rig, its keypoints and its method."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from estimators.fitting.cameras import chosen_cameras, undistorted
from estimators.fitting.options import Options, Source
from estimators.methods.method import Method, plain_name
from kinefit.errors import InputError
from kinefit.formats.common.files import FilePath
from kinefit.formats.keypoints import read_keypoints, read_views
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording
from kinefit.rig import Camera, Rig, VideoRig, load_links, load_rig

_USUAL_RATE = 30.0  # Hz, for a file with no clock
_FARTHEST = 100.0  # m from a calibration's origin; a room's cameras in cm or mm are beyond it


def filmed(sources: Sequence[Source], options: Options) -> tuple[Method, Rig | VideoRig, Recording]:
    """What to run, on which rig, and all the cameras' keypoints as one recording."""
    person, views = str(options.rig).lower() == "human", chosen_cameras(options)
    whole = person or len(views) > 1 or len(sources) > 1
    method = _method(options.method, whole)
    if options.height is not None and not person:
        raise InputError("--height goes with --rig human; leave it out")
    if whole:
        return method, *_whole_body(sources, options, views, person)
    return method, *_limbs(sources, options, views)


def read_footage(
    sources: Sequence[Source], options: Options, views: Sequence[CalibratedCamera]
) -> Recording:
    """The keypoints in each camera's file, or the one recording that holds them all."""
    files = [source for source in sources if not isinstance(source, Recording)]
    if len(files) == len(sources):
        return read_views(files, views, usual_rate=_USUAL_RATE, **_reading(options))
    if len(sources) > 1 or not isinstance(sources[0], Recording):
        raise InputError("give each camera's file, or one recording of them all from read_views")
    return sources[0]


def describe_rig(rig: Rig | VideoRig) -> dict[str, Any]:
    """The links and the cameras, as plain values."""
    links = [k._asdict() | {"length": None if np.isnan(k.length) else k.length} for k in rig.links]
    if isinstance(rig, Rig):
        return {"links": links, "camera": rig.camera._asdict()}
    return {"links": links, "cameras": [camera.name for camera in rig.cameras]}


def _reading(options: Options) -> dict[str, Any]:
    return {key: getattr(options, key) for key in ("rate", "subject", "layout")}


def _method(given: str | None, whole: bool) -> Method:
    """`whole` is whether the path and the lengths are to be found too."""
    name = plain_name(given or "riemannian")
    name = "video" if whole and name == "riemannian" else name  # which runs those filters
    method = Method.named("todorov_monocular" if name == "todorov" else name)
    if "." not in name and not method.takes("rig"):
        raise InputError(f"--method {name} does not work from keypoints; use kinefit fit")
    if "." not in name and whole and name != "video":
        raise InputError(
            f"--method {name} needs one camera, and a rig file with lengths and roots; leave it out"
        )
    return replace(method, name=name)


def _whole_body(
    sources: Sequence[Source], options: Options, views: list[CalibratedCamera], person: bool
) -> tuple[VideoRig, Recording]:
    if options.roots:
        raise InputError("--roots goes with a rig file and one camera; here the path is found")
    if len(sources) > 1 and not options.cameras:
        raise InputError("several files are several cameras; give their calibration by --cameras")
    if not views:
        raise InputError("--rig human needs the camera: give --focal and --image, or --cameras")
    # Several cameras show the unit by the person's size. One has only its own place to go by.
    away = float(np.linalg.norm(views[0].centre))
    from_file = isinstance(options.cameras, str | PathLike)
    if person and len(views) == 1 and from_file and not options.units and away > _FARTHEST:
        raise InputError(
            f"the calibration puts {views[0].name} {away:.0f} m from its origin; give its unit, as "
            "in --units mm, or --units m if that is right"
        )
    recording = read_footage(sources, options, views)
    return VideoRig(
        views, () if person else load_links(str(options.rig)), options.height
    ), recording


def _limbs(
    sources: Sequence[Source], options: Options, views: list[CalibratedCamera]
) -> tuple[Rig, Recording]:
    """A rig with lengths, and keypoints with roots, as an ideal pinhole would see them."""
    rig = load_rig(str(options.rig), Camera(*views[0].lens) if views else None)
    recording = sources[0]
    if not isinstance(recording, Recording):
        recording = read_keypoints(recording, **_reading(options))
    if views:
        recording = undistorted(recording, views[0])
    return rig, _with_roots(recording, options.roots) if options.roots else recording


def _with_roots(recording: Recording, path: FilePath) -> Recording:
    """The keypoints with the positions, and the camera's pose, of a second file."""
    roots = read_keypoints(path, rate=recording.rate if recording.frames > 1 else 1.0)
    if roots.frames != recording.frames:
        raise InputError(
            f"{path} has {roots.frames} frames and the keypoints have {recording.frames}; "
            "give one row for each frame"
        )
    given = {**recording.channels("position"), **roots.channels("position")}
    if not roots.labels:
        raise InputError(f"{path} holds no positions; title them NAME_x, NAME_y, NAME_z")
    return recording.replace(
        positions=np.stack(list(given.values()), axis=1),
        labels=list(given),
        orientations={**recording.orientations, **roots.orientations},
    )
