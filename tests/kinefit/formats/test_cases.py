"""Files shaped like public bug reports, against the clean recording that they were made from."""

import numpy as np
import pytest

import kinefit
from kinefit import InputError

M, MM = {"units": "m"}, {"units": "mm"}
OPTIONS = {
    "force_columns.csv": M,
    "bracket_columns.csv": M,
    "footer_table.csv": MM,
    "long_table_two_subjects.csv": MM | {"subject": "A"},
    "no_names.trc": {},
    "names_split_by_spaces.trc": {},
    "qualisys_third_column.tsv": {},
    "markers_first.npy": M | {"rate": 100},
    "prediction_beside_zeros.mat": MM | {"rate": 100},
    "sentinel_gap.trc": {},
    "held_last_value.trc": {},
}
GAPS = {"no_names.trc": 5, "sentinel_gap.trc": 30, "held_last_value.trc": 200}


@pytest.mark.parametrize("name", OPTIONS)
def test_each_gives_the_clean_markers(shared, name):
    found = kinefit.read(shared / "cases" / name, **OPTIONS[name])
    clean = kinefit.read(shared / "cases" / "clean.trc").select(slice(found.frames))
    seen = np.isfinite(found.positions[..., 0])
    assert found.frames in (20, 400)
    assert (~seen).sum() == GAPS.get(name, 0)
    np.testing.assert_allclose(found.positions[seen], clean.positions[seen], atol=1e-5)
    np.testing.assert_allclose(found.times, clean.times, atol=1e-9)


def test_two_takes(shared):
    with pytest.raises(InputError, match=r"take1.*take2.*--take"):
        kinefit.read(shared / "cases" / "two_takes.mat", units="mm")
    second = kinefit.read(shared / "cases" / "two_takes.mat", units="mm", take="take2")
    assert (second.labels[0], second.rate) == ("M0", 100)
    assert second.positions[0, 0, 0] == pytest.approx(0.9015, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("vendors/motionmonitor.c3d", {}, (840, 8)),
        ("vendors/bmc_gait.txt", MM, (182, 10)),
        ("vendors/bts_gait9.tdf", {}, (1686, 30)),
        ("markerless/sleap_mouse.h5", M | {"rate": 100}, (3600, 34)),
    ],
)
def test_other_labs_files_give_markers_that_move_smoothly(shared, name, options, shape):
    positions = kinefit.read(shared / "data" / name, **options).positions
    size = np.nanmax(np.abs(positions - positions[:, :1]))
    assert positions.shape[:2] == shape
    assert np.nanquantile(np.abs(np.diff(positions, axis=0)), 0.99) < 0.05 * size


@pytest.mark.parametrize("name", ["opensim/subject01_static.trc", "other/golf.c3d"])
def test_real_markers_that_repeat_while_still_are_no_gaps(shared, name):
    recording = kinefit.read(shared / "data" / name)
    assert (recording.positions[1:] == recording.positions[:-1]).all(axis=2).sum() > 30
    assert "hold" not in " ".join(recording.warnings)


@pytest.mark.parametrize("name", ["cmu/02_01.c3d", "opensim/subject01_walk1.trc"])
def test_any_real_marker_may_hold_its_value_to_the_end(shared, name):
    clean, rng = kinefit.read(shared / "data" / name), np.random.default_rng(0)
    for marker, start in enumerate(rng.integers(30, clean.frames - 30, len(clean.labels))):
        positions = clean.positions.copy()
        positions[start:, marker] = positions[start - 1, marker]
        gaps = np.isnan(kinefit.read(positions, units="m", rate=clean.rate).positions[..., 0])
        assert gaps[start:, marker].all()
        assert gaps.sum() == clean.frames - start
