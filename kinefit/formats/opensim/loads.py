"""Force plates as OpenSim's external loads, with a setup for its inverse dynamics.

The forces pass through the filter that the setup applies to the motion, a third-order Butterworth
run both ways. A heel's impact that only the forces kept would otherwise appear as a residual force,
and in the joints' moments (Bisseling and Hof 2006).
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from kinefit.analysis.contacts import Contact, at_times, find_contacts
from kinefit.analysis.feet import find_feet, has_feet
from kinefit.arrays import Array
from kinefit.errors import listed
from kinefit.estimate import Estimate
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.opensim.document import put, xml_text
from kinefit.formats.opensim.mot import write_columns
from kinefit.recording import ForcePlate

MODEL, MOTION = "model.osim", "angles.mot"
FORCES, RAW_FORCES = "ground_forces.mot", "ground_forces_raw.mot"
LOADS, SETUP = "external_loads.xml", "inverse_dynamics.xml"

_CUTOFF = 6.0  # hertz; OpenSim's usual low-pass of a walk, before it takes accelerations
_COLUMNS = {"force": "ground_force_v", "point": "ground_force_p", "torque": "ground_torque_"}


def write_loads(
    estimate: Estimate, plates: Sequence[ForcePlate], axes: Rotation, folder: Path
) -> list[str]:
    """Write one load for each foot, from all the plates that it stands on, and return notes.

    Args:
        estimate: a fit whose bodies have the same names in the exported model.
        plates: of its recording.
        axes: from the recording's axes to the model's.
        folder: that holds the model and its motion.
    """
    if not has_feet(estimate.model):
        return ["the force plates are not exported, since the model has no feet to put them on"]
    feet = find_feet(estimate)
    contacts = find_contacts(feet, plates)
    if not any(contact.sides[0] for contact in contacts):
        return ["the force plates are not exported, since no foot stands on one"]
    times = np.unique(np.concatenate([plate.times for plate in plates]))
    for name, cutoff in ((FORCES, _CUTOFF), (RAW_FORCES, None)):
        columns: dict[str, Array] = {}
        for side, foot in feet.sides.items():
            load = _on_foot(contacts, side, times, at_times(times, feet.times, foot.ball), cutoff)
            for prefix, vectors in zip(_COLUMNS.values(), load, strict=True):
                titles = (f"{side}_{prefix}{axis}" for axis in "xyz")
                columns |= dict(zip(titles, axes.apply(vectors).T, strict=True))
        write_columns(times, columns, folder / name, degrees=False)
    _write(_loads({side: foot.segment for side, foot in feet.sides.items()}), folder / LOADS)
    _write(_setup(estimate.times), folder / SETUP)
    return _notes(contacts)


def _on_foot(
    contacts: Sequence[Contact], side: str, times: Array, unloaded: Array, cutoff: float | None
) -> tuple[Array, Array, Array]:
    """(samples, 3) the force on one foot, the point where it acts, and the moment about that."""
    force, moment, weighted = np.zeros((3, len(times), 3))
    weight = np.zeros((len(times), 1))
    for contact in contacts:
        own = (
            np.full(len(contact.times), contact.side == side)
            if contact.side
            else contact.sides == side
        )
        rows = np.searchsorted(times, contact.times[own])
        size = np.linalg.norm(contact.force[own], axis=1, keepdims=True)
        force[rows] += contact.force[own]
        moment[rows] += np.cross(contact.centre[own], contact.force[own]) + contact.torque[own]
        weighted[rows] += size * contact.centre[own]
        weight[rows] += size
    if cutoff and (rate := 1 / np.median(np.diff(times))) > 2 * cutoff:
        low_pass, padding = butter(3, cutoff, fs=rate, output="sos"), min(len(times) - 1, int(rate))
        force, moment = (sosfiltfilt(low_pass, x, axis=0, padlen=padding) for x in (force, moment))
        # A filter with no negative weights keeps the point on the foot. The torque does the rest.
        weighted, weight = (
            gaussian_filter1d(x, rate / cutoff / 5, axis=0) for x in (weighted, weight)
        )
    point = np.divide(weighted, weight, out=unloaded, where=weight > 0)
    return force, point, moment - np.cross(point, force)


def _notes(contacts: Sequence[Contact]) -> list[str]:
    causes = {
        "both feet load one plate, whose force goes to the nearer foot": [
            c for c in contacts if not c.side and c.sides[0]
        ],
        "a plate bears a load that is under no foot, and is left out": [
            c for c in contacts if not c.sides[0]
        ],
        "a foot is over a plate's edge, so some of its force may be missed": [
            c for c in contacts if c.side and not c.whole
        ],
    }
    return [
        f"{cause}: {listed([f'{c.times[0]:.2f} to {c.times[-1]:.2f} s' for c in found], 4)}"
        for cause, found in causes.items()
        if found
    ]


def _loads(bodies: Mapping[str, str]) -> Element:
    loads = Element("ExternalLoads", name="ground")
    listing = SubElement(loads, "objects")
    for side, body in bodies.items():
        force = SubElement(listing, "ExternalForce", name=f"ground_{side}")
        put(force, "applied_to_body", body)
        put(force, "force_expressed_in_body", "ground")
        put(force, "point_expressed_in_body", "ground")
        for kind, prefix in _COLUMNS.items():
            put(force, f"{kind}_identifier", f"{side}_{prefix}")
    put(loads, "datafile", FORCES)
    return loads


def _setup(times: Array) -> Element:
    tool = Element("InverseDynamicsTool", name="kinefit")
    put(tool, "results_directory", ".")
    put(tool, "model_file", MODEL)
    put(tool, "time_range", times[[0, -1]])
    put(tool, "forces_to_exclude", "Muscles")
    put(tool, "external_loads_file", LOADS)
    put(tool, "coordinates_file", MOTION)
    put(tool, "lowpass_cutoff_frequency_for_coordinates", _CUTOFF)
    put(tool, "output_gen_force_file", "inverse_dynamics.sto")
    return tool


def _write(content: Element, path: Path) -> None:
    root = Element("OpenSimDocument", Version="40000")
    root.append(content)
    indent(root, "\t")
    with atomic_path(path) as scratch:
        scratch.write_text(xml_text(root), encoding="utf-8")
