"""Damaged files give a result or a clear error, and oversized ones are refused in little memory."""

import io
import os
import random
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import kinefit
from kinefit import InputError, Recording
from tests.kinefit.formats.samples import LABELS, MM, TEXTS, TIMES, qualisys, tdf

ROUNDS = int(os.environ.get("KINEFIT_FUZZ_ROUNDS", 100))
WORDS = [b"", b"\n", b"\t", b",", b";", b'"', b"-1", b"0", b"1e999", b"nan", b"9" * 30, b"\xff\xff"]
WORDS += [b"\0", b"[", b"{", b": ", b"- ", b"null", b"X", b"Frame", b"1e308", b"1e-320", b"#"]
CAPPED = """
import resource, sys
import kinefit
read = kinefit.load_model if sys.argv[1].endswith("yaml") else kinefit.read
with open("/proc/self/statm") as file:
    cap = int(file.read().split()[0]) * resource.getpagesize() + (256 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        read(path)
    except kinefit.InputError as error:
        print(error)
"""


def damaged(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = int(len(data) * rng.random() ** 2)  # headers come first, and matter most
        word, way = rng.choice(WORDS), rng.randrange(6)
        if way == 0:
            del data[rng.randint(at, len(data)) :]
        elif way == 1:
            data[at : at + rng.randrange(12)] = word
        elif way == 2:
            data[at : at + len(word)] = word
        elif way == 3:
            data[at : at + 1] = rng.randbytes(1)
        else:
            lines = data.split(b"\n")
            lines[rng.randrange(len(lines))] = rng.choice(lines) * (way - 4)
            data = bytearray(b"\n".join(lines))
    return bytes(data)


def sound_file(path):
    if path.name in TEXTS:
        path.write_bytes(TEXTS[path.name]().encode())
    elif path.name == "untitled.tsv":
        path.write_bytes(qualisys(titles=False).encode())
    elif path.suffix == ".yaml":
        kinefit.save_model(kinefit.load_model("wrist"), path)
    elif path.suffix == ".tdf":
        path.write_bytes(tdf(1))
    elif path.suffix == ".npy":
        np.save(path, MM)
    else:
        kinefit.write(Recording(TIMES, MM / 1000, LABELS), path)
    return path.read_bytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [*TEXTS, "untitled.tsv", "walk.c3d", "walk.npz", "walk.npy", "walk.tdf", "model.yaml"]
)
def test_every_outcome_is_a_result_or_an_error_that_names_the_file(tmp_path, name):
    path, rng, refused = tmp_path / name, random.Random(name), 0
    content = sound_file(path)
    for _ in range(ROUNDS):
        path.write_bytes(damaged(content, rng))
        try:
            if path.suffix == ".yaml":
                assert kinefit.load_model(path).joints
            else:
                options = rng.choice([{}, {"units": "m", "rate": 50}])
                assert kinefit.read(path, **options).frames
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            refused += 1
    assert refused


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def zip_of_zeros():
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("positions.npy", "w") as member,
    ):
        member.write(npy_header((300 << 17,)))
        for _ in range(300):
            member.write(bytes(1 << 20))
    return file.getvalue()


def refusals(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    command = [sys.executable, "-c", CAPPED, *files]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_recordings_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    sparse = "".join(f"{i},P{i},1,2,3\n" for i in range(20_000)) + "1,P0,1,2,3\n"
    files = {
        "line.csv": "1" * (17 << 20),
        "wide.csv": "1," * 200_000,
        "sparse.csv": "time,marker,x,y,z\n" + sparse,
        "claims.npy": npy_header((10**6, 10**6, 3)),
        "unpacks.npz": zip_of_zeros(),
    }
    assert ["over the limit" in line for line in refusals(tmp_path, files)] == [True] * len(files)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_yaml_past_the_limits_is_refused_under_a_memory_cap(tmp_path):
    aliases = "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 10}]\n" for i in range(12))
    files = {
        "deep.yaml": "[\n" * 100_000,
        "aliases.yaml": "a0: &a0 x\n" + aliases,
        "large.yaml": "# padding\n" * 500_000,
    }
    assert ["the limit of" in line for line in refusals(tmp_path, files)] == [True] * len(files)


def test_pickled_objects_are_never_loaded(tmp_path):
    class Trace:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.savez(tmp_path / "walk.npz", positions=MM, labels=np.array([Trace()]))
    with pytest.raises(InputError, match="pickled"):
        kinefit.read(tmp_path / "walk.npz", units="mm", rate=100)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(("name", "cause"), [("absent.c3d", "no such file"), (".", "a folder")])
def test_a_path_that_is_no_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        kinefit.read(tmp_path / name)
