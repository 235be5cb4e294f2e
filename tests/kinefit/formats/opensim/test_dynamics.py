"""Masses and external loads, judged by OpenSim's own inverse dynamics."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import estimators
import kinefit
from kinefit.formats.opensim.export import write_opensim

MASS = 74.0  # as the file's own parameters state it
RUN = "import opensim; opensim.InverseDynamicsTool('inverse_dynamics.xml').run()"


def table(path):
    return pd.read_csv(path, sep="\t", skiprows=path.read_text().split("\n").index("endheader") + 1)


def total_mass(folder):
    bodies = ElementTree.parse(folder / "model.osim").iterfind(".//BodySet/objects/Body")
    return sum(float(body.findtext("mass")) for body in bodies)


@pytest.mark.parametrize(
    ("model", "vertical", "ankle"),
    [
        ("human", "pelvis_tz_force", "ankle_dorsiflexion_r_moment"),
        ("gait2354_simbody.osim", "pelvis_ty_force", "ankle_angle_r_moment"),
    ],
)
def test_inverse_dynamics_runs_on_an_export_and_balances(shared, tmp_path, model, vertical, ankle):
    walk = kinefit.read(shared / "data/vendors/Vicon_PlugInGait.c3d")
    model = model if model == "human" else shared / "data/opensim" / model
    assert not write_opensim(estimators.fit(walk, model=model, mass=MASS), walk, tmp_path)
    assert total_mass(tmp_path) == pytest.approx(MASS, abs=1e-3)
    subprocess.run([sys.executable, "-c", RUN], cwd=tmp_path, check=True, capture_output=True)
    # The right foot's stance, with the left on a plate both before and after it.
    stance = table(tmp_path / "inverse_dynamics.sto").query("8.38 < time < 9.04")
    assert np.sqrt(np.mean(stance[vertical] ** 2)) < 0.06 * 9.81 * MASS
    # Plug-in Gait's own moment, in N mm for each kilogram, which the reader takes for millimetres.
    theirs = kinefit.read(walk.source, keep_all=True).channels("position")["RAnkleMoment"][:, 0]
    assert -stance[ankle].min() / MASS == pytest.approx(np.nanmax(theirs), rel=0.1)
    raw, force = table(tmp_path / "ground_forces_raw.mot"), walk.plates[1].force
    np.testing.assert_allclose(raw.r_ground_force_vy, force[:, 2], atol=20)


def test_without_a_mass_a_person_weighs_as_one_of_that_size_and_is_told(shared, tmp_path):
    walk = kinefit.read(shared / "data/clinics/a_walk1.c3d")
    notes = " ".join(write_opensim(estimators.fit(walk, model="human"), walk, tmp_path))
    assert "give --mass" in notes
    assert "over a plate's edge" in notes
    assert 40 < total_mass(tmp_path) < 70  # 53.5 kg, by the file
