"""Arrays, frames, and the files that hold arrays."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import kinefit
from kinefit import InputError
from tests.kinefit.formats.samples import LABELS, MM, RATE, TIMES, TURNS, assert_is_the_motion

NUMBERED = ("M000", "M001", "M002")
FLAT = MM.reshape(len(MM), -1)
WIDE = pd.DataFrame(FLAT, columns=[f"{label}_{axis}" for label in LABELS for axis in "xyz"])


@pytest.mark.parametrize("array", [MM, FLAT, MM.tolist(), np.ma.masked_invalid(MM)])
def test_arrays(array):
    assert_is_the_motion(kinefit.read(array, units="mm", rate=RATE), NUMBERED)


def test_the_callers_array_is_left_alone():
    array = np.nan_to_num(MM)
    kinefit.read(array, units="mm", rate=RATE)
    np.testing.assert_array_equal(array, np.nan_to_num(MM))


@pytest.mark.parametrize(
    "source",
    [
        WIDE.assign(time=TIMES),
        WIDE.assign(time=TIMES).astype("Float64"),
        WIDE.set_index(TIMES),
        WIDE.set_index(pd.to_timedelta(TIMES, "s")),
        WIDE.set_index(pd.date_range("2024-05-03", periods=8, freq="10ms")),
        pd.DataFrame(FLAT, TIMES, pd.MultiIndex.from_product([LABELS, list("xyz")])),
        {"time": TIMES, **dict(zip(LABELS, MM.swapaxes(0, 1), strict=True))},
    ],
)
def test_frames_and_dicts(source):
    assert_is_the_motion(kinefit.read(source, units="mm"))


def test_a_frame_saved_with_its_index(tmp_path):
    WIDE.assign(time=TIMES).to_csv(tmp_path / "walk.csv")
    assert_is_the_motion(kinefit.read(tmp_path / "walk.csv", units="mm"))


def test_an_array_of_quaternions_needs_their_order():
    with pytest.raises(InputError, match="quaternions="):
        kinefit.read(TURNS[:, None], rate=RATE)
    found = kinefit.read(TURNS[:, None], rate=RATE, quaternions="wxyz").orientations
    np.testing.assert_allclose(found["S000"], TURNS)


@pytest.mark.parametrize("source", [np.ones((5, 4, 2)), [[1, 2], [3]], np.array([["a"] * 3]), 7])
def test_other_things_are_refused(source):
    with pytest.raises(InputError):
        kinefit.read(source, units="m", rate=RATE)


@pytest.mark.parametrize(("name", "save"), [("walk.npz", np.savez), ("walk.mat", None)])
def test_named_arrays_in_a_file(tmp_path, name, save):
    arrays = {"positions": MM, "labels": LABELS, "rate": RATE, "units": "mm"}
    save(tmp_path / name, **arrays) if save else savemat(tmp_path / name, arrays)
    assert_is_the_motion(kinefit.read(tmp_path / name))


def test_the_toolboxs_matrix_has_a_column_for_each_frame(tmp_path):
    mm = np.tile(MM, (3, 1, 1))
    savemat(tmp_path / "hand.mat", {"data": mm.reshape(len(mm), -1).T})
    assert_is_the_motion(kinefit.read(tmp_path / "hand.mat", units="mm", rate=RATE), NUMBERED, mm)


@pytest.mark.parametrize("turn", [np.transpose, np.asarray])
def test_a_matrix_with_fewer_frames_than_coordinates(tmp_path, turn):
    mm = MM[0] + np.arange(6.0)[:, None, None]
    savemat(tmp_path / "hand.mat", {"data": turn(mm.reshape(6, 9))})
    assert_is_the_motion(kinefit.read(tmp_path / "hand.mat", units="mm", rate=RATE), NUMBERED, mm)


def test_a_qualisys_mat(tmp_path):
    data = np.concatenate([MM, np.ones((8, 3, 1))], axis=2).transpose(1, 2, 0)
    labelled = {"Count": 3, "Labels": np.array(LABELS, dtype=object), "Data": data}
    take = {"StartFrame": 1, "Frames": 8, "FrameRate": RATE, "Trajectories": {"Labeled": labelled}}
    savemat(tmp_path / "walk.mat", {"walk_01": take}, do_compression=True)
    assert_is_the_motion(kinefit.read(tmp_path / "walk.mat"))


def test_a_damaged_mat_says_how_to_save_it(read_as):
    with pytest.raises(InputError, match="-v7"):
        read_as("walk.mat", b"MATLAB 7.3 MAT-file".ljust(600, b"\0"))
