"""What kinefit writes, as other programs read it."""

import os

import c3d
import ezc3d
import numpy as np
import opensim
import pytest

import kinefit
import synthetic
from kinefit import InputError, Recording
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.opensim.mot import write_mot
from kinefit.formats.tabular.tables import write_csv
from tests.kinefit.formats.samples import LABELS, MM, TIMES, TURNS, assert_is_the_motion

opensim.Logger.removeFileSink()

WALK = Recording(TIMES, MM / 1000, LABELS)
FORMATS = ["c3d", "trc", "csv", "npz"]


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize(
    "labels",
    [LABELS, ("<script>", "=1+1", "S1:R ASIS"), ('a"b', "c,d;e", "膝"), ("1", "X", "time")],
)
def test_a_recording_reads_back(tmp_path, extension, labels):
    kinefit.write(WALK.replace(labels=labels), tmp_path / f"walk.{extension}")
    recording = kinefit.read(tmp_path / f"walk.{extension}")
    assert_is_the_motion(recording, labels)
    assert recording.warnings == ()


@pytest.mark.parametrize("extension", FORMATS)
def test_a_late_start_and_an_odd_rate_are_kept(tmp_path, extension):
    times = (300 + np.arange(8)) / 59.94
    kinefit.write(WALK.replace(times=times), tmp_path / f"walk.{extension}")
    assert kinefit.read(tmp_path / f"walk.{extension}").times == pytest.approx(times, abs=1e-6)


@pytest.mark.parametrize("extension", ["csv", "npz"])
def test_orientations_and_angles_read_back(tmp_path, extension):
    path = tmp_path / f"walk.{extension}"
    kinefit.write(WALK.replace(orientations={"box": TURNS}, angles={"knee": TIMES}), path)
    np.testing.assert_allclose(kinefit.read(path).orientations["box"], TURNS, atol=1e-8)
    np.testing.assert_allclose(kinefit.read(path).angles["knee"], TIMES)


def test_ezc3d_reads_300_markers(tmp_path):
    labels, mm = [f"P{i}" for i in range(300)], np.tile(MM, (1, 100, 1))
    kinefit.write(Recording(TIMES, mm / 1000, labels), tmp_path / "crowd.c3d")
    file = ezc3d.c3d(str(tmp_path / "crowd.c3d"))
    point = file["parameters"]["POINT"]
    assert point["LABELS"]["value"] + point["LABELS2"]["value"] == labels
    np.testing.assert_allclose(file["data"]["points"][:3].T, mm, atol=1e-4)


def test_ezc3d_reads_70000_frames(tmp_path):
    positions = np.random.default_rng(0).uniform(0.1, 1, (70_000, 2, 3))
    kinefit.write(Recording(np.arange(70_000) / 100, positions), tmp_path / "long.c3d")
    theirs = ezc3d.c3d(str(tmp_path / "long.c3d"))["data"]["points"][:3].T / 1000
    np.testing.assert_allclose(theirs[:70_000], positions, atol=1e-7)
    np.testing.assert_allclose(kinefit.read(tmp_path / "long.c3d").positions, positions, atol=1e-7)


@pytest.mark.filterwarnings("ignore:No analog data")
def test_a_filled_sample_has_residual_zero(tmp_path):
    filled = np.zeros(MM.shape[:2], dtype=bool)
    filled[5, 2] = True
    kinefit.write(WALK, tmp_path / "walk.c3d", filled=filled)
    with open(tmp_path / "walk.c3d", "rb") as file:
        residuals = np.array([points[:, 3] for _, points, _ in c3d.Reader(file).read_frames()])
    np.testing.assert_array_equal(np.sign(residuals), np.where(np.isnan(MM[..., 0]), -1, ~filled))


def test_c3d_holds_a_dropped_frame_as_a_gap_but_no_uneven_steps(tmp_path):
    kinefit.write(WALK.select(np.arange(8) != 5), tmp_path / "walk.c3d")
    expected = np.where(np.arange(8)[:, None, None] == 5, np.nan, MM)
    assert_is_the_motion(kinefit.read(tmp_path / "walk.c3d"), mm=expected)
    with pytest.raises(InputError, match="uneven"):
        kinefit.write(WALK.replace(times=TIMES**3), tmp_path / "walk.c3d")


def test_opensim_reads_the_trc(tmp_path):
    labels = ("S1:Hüfte", "L KNE", "R.ANK")
    kinefit.write(WALK.replace(labels=labels), tmp_path / "my walk.trc")
    table = opensim.TimeSeriesTableVec3(str(tmp_path / "my walk.trc"))
    assert table.getColumnLabels() == labels
    assert table.getTableMetaDataAsString("Units") == "mm"
    assert table.getIndependentColumn() == pytest.approx(TIMES)
    flat = table.flatten()  # its matrix lives only as long as it does
    np.testing.assert_allclose(flat.getMatrix().to_numpy().reshape(MM.shape), MM)


def test_opensims_older_reader_reads_the_trc(tmp_path):
    kinefit.write(WALK.replace(labels=["A", "B", "C"]), tmp_path / "walk.trc")
    data = opensim.MarkerData(str(tmp_path / "walk.trc"))
    assert (data.getNumFrames(), data.getNumMarkers(), data.getDataRate()) == (8, 3, 100)


def test_opensim_reads_the_mot(tmp_path):
    _, truth = synthetic.human(0.5, 30.0)
    write_mot(truth, tmp_path / "walk.mot")
    table = opensim.TimeSeriesTable(str(tmp_path / "walk.mot"))
    assert table.getColumnLabels() == tuple(truth.angles)
    assert table.getTableMetaDataAsString("inDegrees") == "yes"
    slides = {name for j in truth.model.joints if j.kind in "ST" for name in j.coordinates}
    expected = [v if name in slides else np.degrees(v) for name, v in truth.angles.items()]
    np.testing.assert_allclose(table.getMatrix().to_numpy().T, expected, atol=1e-6)
    assert opensim.Storage(str(tmp_path / "walk.mot")).getSize() == len(truth.times)


def test_a_formula_stays_text_in_every_cell_of_a_table(tmp_path):
    write_csv(tmp_path / "table.csv", {"=1+1": ["@A1", "<b>"], "n": [-1.5, np.nan]})
    assert (tmp_path / "table.csv").read_text() == "'=1+1,n\n'@A1,-1.5\n<b>,\n"


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "walk.trc").write_text("earlier")
    with pytest.raises(InputError, match="No space"), atomic_path(tmp_path / "walk.trc") as scratch:
        scratch.write_text("half")
        raise OSError(28, os.strerror(28))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"walk.trc": "earlier"}


def test_an_unknown_format_lists_the_known(tmp_path):
    with pytest.raises(InputError, match=r"\.c3d, \.trc"):
        kinefit.write(WALK, tmp_path / "walk.fbx")
