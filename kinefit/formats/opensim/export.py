"""A fit as OpenSim's files: a model, its motion, the measured markers and the ground's forces."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath
from kinefit.formats.opensim.building import Builder
from kinefit.formats.opensim.document import Document, numbers, put, switch
from kinefit.formats.opensim.importing import FLOOR, is_pure, marker_name
from kinefit.formats.opensim.loads import LOADS, MODEL, MOTION, write_loads
from kinefit.formats.opensim.masses import is_person
from kinefit.formats.opensim.mechanism import Mechanism
from kinefit.formats.opensim.mot import write_columns
from kinefit.formats.opensim.scaling import scale_document, scale_masses
from kinefit.formats.opensim.trc import write_trc
from kinefit.formats.opensim.tuning import TUNING
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.coupling import joint_values
from kinefit.kinematics.vertical import direction, up_of
from kinefit.labels import unique_labels
from kinefit.model import Model
from kinefit.recording import Recording

MARKERS = "markers.trc"


class _Export(NamedTuple):
    text: str
    columns: dict[str, Array]  # in degrees or metres
    names: list[str]  # of the model's markers, in the document
    axes: Rotation  # from the recording's to the document's


def write_opensim(
    estimate: Estimate, recording: Recording, folder: FilePath, mass: float | None = None
) -> list[str]:
    """Write `model.osim`, `angles.mot` and, if there are markers, `markers.trc`.

    Force plates add their forces, `external_loads.xml` and `inverse_dynamics.xml`.

    Args:
        estimate: a fit with a model. One that came from an OpenSim file is written as that file,
            scaled; any other is built anew, with y up.
        recording: what was fitted, with a frame for each of the estimate's.
        folder: where the files go.
        mass: the subject's, in kilograms; by default the one that `estimators.fit` was given.

    Returns:
        Notes on what the files lack or assume.
    """
    mass = estimate.diagnostics.get("mass") if mass is None else mass
    if mass is not None and not 0 < mass < np.inf:
        raise InputError(f"the mass must be a positive number of kilograms, not {mass}")
    model, motion = estimate.model, estimate.motion
    if model is None or motion is None:
        raise InputError(f"the method {estimate.method!r} gave no kinematic model to export")
    if not np.isfinite(motion).all() or len(motion) != recording.frames:
        raise InputError("OpenSim needs a pose for every frame of the recording")
    export = _own(model, motion, mass) if model.opensim else _built(estimate, model, motion, mass)
    with atomic_path(Path(folder, MODEL)) as scratch:
        scratch.write_text(export.text, encoding="utf-8")
    write_columns(estimate.times, export.columns, Path(folder, MOTION), degrees=True)
    if recording.labels:
        labels = estimate.predicted.labels if estimate.predicted else model.markers
        named = dict(zip(labels, export.names, strict=True))
        others = ["_".join(label.split()) for label in recording.labels if label not in named]
        spare = iter(unique_labels([*export.names, *others])[len(export.names) :])
        turned = Recording(
            estimate.times,
            recording.positions @ export.axes.as_matrix().T,
            [named.get(label) or next(spare) for label in recording.labels],
        )
        with atomic_path(Path(folder, MARKERS)) as scratch, open(scratch, "wb") as file:
            write_trc(turned, file, MARKERS)
    notes = (
        write_loads(estimate, recording.plates, export.axes, Path(folder))
        if recording.plates
        else []
    )
    if mass is None and recording.plates and Path(folder, LOADS).exists():
        notes.append("the model's mass is not the subject's; for inverse dynamics give --mass")
    if mass is not None and not (model.opensim or is_person(model)):
        notes.append("the bodies share the mass equally, which is no basis for inverse dynamics")
    return notes


def _built(estimate: Estimate, model: Model, motion: Array, mass: float | None) -> _Export:
    axes = to_y_up(direction(up_of(estimate)))
    built = Builder(model, motion, axes, mass)
    return _Export(built.text(), built.columns, list(built.markers.values()), axes)


def _own(model: Model, motion: Array, mass: float | None) -> _Export:
    """The model's own file, and every coordinate of it: the locked and the dependent ones too."""
    document = Document(model.opensim or "")
    scale_document(document, model)
    if mass is not None:
        scale_masses(document, mass)
    mechanism, angles = Mechanism(document), Cardan(model).angles(motion)
    turning = {name for j in model.joints if j.kind in "HR" for name in j.coordinates}
    for i, name in enumerate(model.coordinates):
        own = angles[:, i] = np.unwrap(angles[:, i]) if name in turning else angles[:, i]
        element = mechanism.coordinates[name]
        if switch(element, "clamped"):  # OpenSim would clamp what a prior let pass
            low, high = numbers(element, "range", (-np.inf, np.inf), finite=False)
            if own.min() < low - TUNING.overshoot or own.max() > high + TUNING.overshoot:
                put(element, "range", (min(low, own.min() - 1e-6), max(high, own.max() + 1e-6)))
            else:
                angles[:, i] = own.clip(low, high)
    values = joint_values(model, angles)
    # OpenSim reads as degrees only a coordinate that is itself the angle about an axis.
    pure = [axis for link in mechanism.links for axis in link.axes if is_pure(axis, plainly=True)]
    sliding = {axis.coordinate for axis in pure if axis.kind == "S"}
    degrees = {axis.coordinate for axis in pure} - sliding
    columns = {
        n: np.degrees(values[n]) if n in degrees else values[n] for n in mechanism.coordinates
    }
    names = [marker_name(sensor) for sensor in model.sensors if sensor.kind == "position"]
    axes = Rotation.from_rotvec(model.joint(FLOOR).value).inv()
    return _Export(document.text(), columns, names, axes)
