import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kinefit import InputError
from kinefit.formats.common.folder import check_folder, staged, write_summary


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in folder.rglob("*")
    }


def run(out, names, text="new", inputs=()):
    with staged(out, inputs) as stage:
        for name in names:
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        for folder in {(stage / name).parent for name in names[-1:]}:
            write_summary(folder, {}, stage)


def test_a_run_clears_earlier_results_and_nothing_else(tmp_path):
    run(tmp_path, ["model.yaml", "walk/joints.csv"], "old")
    run(tmp_path / "separate", ["joints.csv"], "kept")
    shutil.copytree(tmp_path / "walk", tmp_path / "backup")
    (tmp_path / "notes.txt").write_text("mine")
    run(tmp_path, ["joints.csv"])
    assert {name for name, text in contents(tmp_path).items() if text} == {
        *("joints.csv", "summary.json", "notes.txt"),
        *("separate/joints.csv", "separate/summary.json"),
        *("backup/joints.csv", "backup/summary.json"),
    }
    assert not (tmp_path / "walk").exists()


def test_an_earlier_result_that_is_now_an_input_stays(tmp_path):
    run(tmp_path, ["filled.c3d"], "old")
    run(tmp_path, ["joints.csv"], inputs=[tmp_path / "filled.c3d"])
    assert (tmp_path / "filled.c3d").read_text() == "old"


def test_a_result_never_replaces_an_input(tmp_path):
    (tmp_path / "markers.csv").write_text("measured")
    with pytest.raises(InputError, match="is an input"):
        run(tmp_path, ["markers.csv"], inputs=[tmp_path / "." / "markers.csv"])
    assert contents(tmp_path) == {"markers.csv": "measured"}


@pytest.mark.parametrize("files", [["summary.json", "../mine.txt"], "summary.json", [1], None])
def test_a_damaged_summary_clears_nothing_outside(tmp_path, files):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "out/summary.json").write_text(json.dumps({"kinefit_version": "1", "files": files}))
    run(tmp_path / "out", ["joints.csv"])
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), staged(tmp_path / "a" / "b") as stage:
        (stage / "joints.csv").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}


def test_termination_leaves_earlier_results(tmp_path):
    run(tmp_path, ["joints.csv"], "old")
    before = contents(tmp_path)
    with pytest.raises(SystemExit), staged(tmp_path) as stage:
        (stage / "joints.csv").write_text("half")
        signal.raise_signal(signal.SIGTERM)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing", range(6))
def test_a_failure_at_any_move_is_undone(tmp_path, monkeypatch, failing):
    run(tmp_path, ["model.yaml", "joints.csv"], "old")
    before, move, calls = contents(tmp_path), shutil.move, iter(range(100))

    def unreliable(source, target):
        if next(calls) == failing:
            raise OSError("no space left")
        move(source, target)

    monkeypatch.setattr(shutil, "move", unreliable)
    with pytest.raises(OSError, match="no space"):
        run(tmp_path, ["model.yaml", "walk/joints.csv"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("out", "cause"),
    [("file", "is a file"), ("file/below", "is a file"), (".", "is a folder"), ("", "empty")],
)
def test_a_bad_folder_is_refused(tmp_path, monkeypatch, out, cause):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    os.mkdir("joints.csv")
    with pytest.raises(InputError, match=cause):
        check_folder(out, ["joints.csv"])


def test_the_summary_is_strict_json(tmp_path):
    write_summary(tmp_path, {"a": np.array([1, np.nan]), "b": {"c": (np.inf, np.int64(2))}})
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["a"], summary["b"]) == ([1, None], {"c": [None, 2]})
    assert summary["format_version"] == 1


def test_a_killed_runs_scratch_is_cleared_and_a_running_ones_is_kept(tmp_path):
    code = "import os, sys\nfrom kinefit.formats.common.folder import staged\n"
    subprocess.run([sys.executable, "-c", code + "with staged(sys.argv[1]): os._exit(9)", tmp_path])
    (abandoned,) = tmp_path.iterdir()
    with staged(tmp_path) as running:
        assert not abandoned.exists()
        assert running.parent.stat().st_mode == running.stat().st_mode  # not its owner's alone
        with staged(tmp_path):
            pass
        (running / "a.csv").touch()
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_failed_write_names_the_results_path(tmp_path):
    with pytest.raises(OSError) as full, staged(tmp_path):
        raise OSError(28, "No space left on device")
    with pytest.raises(OSError) as missing, staged(tmp_path) as stage:
        (stage / "trial" / "a.csv").touch()
    assert full.value.filename == str(tmp_path)
    assert missing.value.filename == str(tmp_path / "trial" / "a.csv")
