"""Arrays in any order of axes, several in one file, and the HDF5 files that hold them."""

from itertools import permutations

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import kinefit
from kinefit import InputError
from kinefit.formats.arrays.containers import read_container
from tests.kinefit.formats.motions import NAMES, links

METRES = links(np.arange(40) / 100, noise=1e-3)
GIVEN = {"units": "m", "rate": 100}


@pytest.mark.parametrize("order", [*permutations(range(3))])
@pytest.mark.parametrize("frames", [11, 40])
@pytest.mark.parametrize("ones", [0, 1])
def test_axes_in_any_order(order, frames, ones):
    array = np.dstack([METRES, np.ones((40, 12, ones))])[:frames]
    recording = kinefit.read(array.transpose(order), **GIVEN)
    np.testing.assert_array_equal(recording.positions, METRES[:frames])
    assert bool(recording.warnings) == (order != (0, 1, 2))


def test_a_matrix_with_a_column_for_each_frame():
    recording = kinefit.read(METRES[:39].reshape(39, -1).T, **GIVEN)
    np.testing.assert_array_equal(recording.positions, METRES[:39])


@pytest.mark.parametrize(
    ("arrays", "take"),
    [
        ({"raw": METRES + 1, "smooth": METRES}, "smooth"),
        ({"data": METRES + 1, "pred": METRES.swapaxes(1, 2)}, 2),
        ({f"{t}.{x}": METRES[:, i] + (t == "a") for t in "ab" for i, x in enumerate(NAMES)}, "b"),
    ],
)
def test_several_candidates_need_a_choice(arrays, take):
    with pytest.raises(InputError, match=r"holds 2 takes.*--take"):
        kinefit.read(arrays, **GIVEN)
    with pytest.raises(InputError, match="'other' is none"):
        kinefit.read(arrays, take="other", **GIVEN)
    np.testing.assert_array_equal(kinefit.read(arrays, take=take, **GIVEN).positions, METRES)


def test_what_is_not_read_beside_the_positions_is_listed():
    arrays = {"positions": METRES, "raw": METRES + 1, "velocities": METRES, "data": 0 * METRES}
    recording = kinefit.read(arrays, **GIVEN)
    assert set(recording.ignored) == {"raw", "velocities", "data"}
    assert "--take" in recording.warnings[0]


def test_each_structure_of_a_mat_file_has_its_own_names_and_rate(tmp_path):
    takes = np.zeros(2, dtype=[(name, object) for name in ("data", "markerName", "freq")])
    takes[0] = METRES[:, :4].reshape(40, -1), np.array(list("ABCD"), dtype=object), 50
    takes[1] = METRES.reshape(40, -1), np.array(NAMES, dtype=object), 200
    savemat(tmp_path / "a.mat", {"trials": takes})
    recording = kinefit.read(tmp_path / "a.mat", units="m", take="trials(2)")
    assert (recording.labels, recording.rate) == (NAMES, 200)
    np.testing.assert_array_equal(recording.positions, METRES)


def test_a_structure_for_each_marker():
    arrays = {f"m({i + 1}).xyz": METRES[:, i].T for i in range(12)}
    arrays |= {f"m({i + 1}).name": [name] for i, name in enumerate(NAMES)}
    assert kinefit.read(arrays, **GIVEN).labels == NAMES


def test_sleaps_tracks_are_subjects(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("tracks", data=np.stack([METRES + 2, METRES], 1), compression="gzip")
        file["node_names"], file["track_names"] = list(NAMES), np.array([b"him", b"her"])
        file["tracks"].attrs["units"], file.attrs["fps"] = "m", 30
    recording = kinefit.read(tmp_path / "a.h5", subject="her")
    assert (recording.labels, recording.rate) == (tuple(f"her:{x}" for x in NAMES), 30)
    np.testing.assert_array_equal(recording.positions, METRES)


def test_mat_7_3(tmp_path):
    def put(group, name, values, kind):
        group[name] = values
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name].ref

    def letters(text):
        return np.array([[ord(letter)] for letter in text], dtype="u2")

    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        hidden, walk = file.create_group("#refs#"), file.create_group("walk")
        walk.attrs["MATLAB_class"] = np.bytes_("struct")
        links = [[put(hidden, name, letters(name), "char")] for name in NAMES]
        put(walk, "labels", np.array(links, dtype=h5py.ref_dtype), "cell")
        put(walk, "positions", METRES.T, "double")
        put(walk, "units", letters("m"), "char")
        put(walk, "rate", [[60.0]], "double")
    with open(tmp_path / "a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = kinefit.read(tmp_path / "a.mat")
    assert (recording.labels, recording.rate, recording.warnings) == (NAMES, 60, ())
    np.testing.assert_array_equal(recording.positions, METRES)


@pytest.mark.parametrize(
    ("fill", "cause"),
    [
        (lambda f: f.create_dataset("a", (10**7, 100, 3), "f8", chunks=True), "over the limit"),
        (lambda f: f.create_group("/".join("g" * 20)), "limit of 16 levels"),
        (lambda f: f.__setitem__("loop", f["/"]), "limit of 16 levels"),
        (lambda f: f.__setitem__("a", h5py.ExternalLink("other.h5", "/a")), "another file"),
        (lambda f: f.create_dataset("a", (9,), "f8", external=[("a.bin", 0, 72)]), "another file"),
    ],
)
def test_hdf5_past_the_limits_is_refused(tmp_path, fill, cause):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        fill(file)
    with pytest.raises(InputError, match=cause):
        read_container(tmp_path / "a.h5")
