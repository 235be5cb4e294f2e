"""OpenSim's usual pipeline: scale a model by a static trial, place its markers, and solve IK."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kinefit
from experiments.peers.opensim_files import OpenSim, Played, inverse_kinematics, open_model
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.model import Segment
from kinefit.recording import Recording

_ANGLES = {"knee_angle": "knee_flexion", "ankle_angle": "ankle_dorsiflexion"}
_CENTRES = {"hip": "femur", "knee": "tibia", "ankle": "talus"}
_BODIES = {"pelvis": "pelvis", "thigh": "femur", "shank": "tibia", "foot": "calcn"}
# Bodies, and the two landmarks whose distance scales them. A dot stands for the side.
_MEASUREMENTS = {"femur patella": ".HJC .KJC", "tibia": ".KJC .AJC", "talus calcn": ".CAL .MT5"}


class Setup(NamedTuple):
    """Rajagopal's model; its markers' places in the static trial, with joint centres among them
    as in its own protocol; and the segments whose markers track it."""

    model: Path
    landmarks: Mapping[str, Array]
    segments: Sequence[Segment]


def human_angles(coordinates: Mapping[str, Array]) -> dict[str, Array]:
    """The coordinates of Rajagopal's model under the human model's names."""
    return {_ANGLES.get(name[:-2], name[:-2]) + name[-2:]: x for name, x in coordinates.items()}


def estimate(recording: Recording, static: Recording, opensim: Setup) -> Estimate:
    """The legs' joint centres and angles, with equal weights on the markers."""
    standing = dict(zip(static.labels, np.nanmean(static.positions, axis=0), strict=True))
    posed = Recording(np.zeros(1), np.array([[*opensim.landmarks.values()]]), [*opensim.landmarks])
    with OpenSim() as call, tempfile.TemporaryDirectory() as scratch:
        kinefit.write(posed, Path(scratch, "static.trc"))
        kinefit.write(recording, Path(scratch, "moving.trc"))
        played = call(_pipeline, opensim, standing, Path(scratch))
    joints = {
        f"{joint}_{side}": played.bodies[f"{body}_{side}"][:, :3]
        for joint, body in _CENTRES.items()
        for side in "lr"
    }
    angles = human_angles(played.coordinates)
    return Estimate("opensim", recording.times, joints=joints, angles=angles)


def _pipeline(setup: Setup, standing: Mapping[str, Array], folder: Path) -> Played:
    import opensim

    model, state = open_model(setup.model)
    markers, scales = model.updMarkerSet(), opensim.ScaleSet()
    pairs = {"pelvis": ["LHJC", "RHJC"]} | {
        f"{body}_{side.lower()}": ends.replace(".", side).split()
        for bodies, ends in _MEASUREMENTS.items()
        for body in bodies.split()
        for side in "LR"
    }
    for body, ends in pairs.items():
        generic = np.diff(
            [markers.get(x).getLocationInGround(state).to_numpy() for x in ends], axis=0
        )
        measured = np.diff([setup.landmarks[x] for x in ends], axis=0)
        scale = opensim.Scale()
        scale.setSegmentName(body)
        scale.setScaleFactors(opensim.Vec3(np.linalg.norm(measured) / np.linalg.norm(generic)))
        scales.cloneAndAppend(scale)
    model.scale(state, scales, True)
    model.printToXML(str(folder / "scaled.osim"))
    posed = inverse_kinematics(folder / "scaled.osim", folder / "static.trc")[0]
    model, state = open_model(folder / "scaled.osim")
    for name, (value,) in posed.coordinates.items():
        model.getCoordinateSet().get(name).setValue(state, value, False)
    model.realizePosition(state)
    places, locate = [], model.getGround().findStationLocationInAnotherFrame
    for segment in setup.segments:
        part, *side = segment.name.split("_")
        body = model.getBodySet().get("_".join([_BODIES[part], *side]))
        places += [
            (x, body, locate(state, opensim.Vec3(*standing[x]), body)) for x in segment.markers
        ]
    model.updMarkerSet().clearAndDestroy()
    for place in places:
        model.addMarker(opensim.Marker(*place))
    model.finalizeConnections()
    model.printToXML(str(folder / "placed.osim"))
    return inverse_kinematics(folder / "placed.osim", folder / "moving.trc")[0]
