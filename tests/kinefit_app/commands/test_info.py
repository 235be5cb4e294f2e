import json
import subprocess
import sys

import pytest

from kinefit_app.cli import main
from tests.kinefit.formats.samples import plain, trc


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walk.trc").write_bytes(trc(("S1:A", "S1:A", "S1:LKneeAngles")).encode())
    (tmp_path / "bare.csv").write_bytes(plain().replace(" (mm)", "").encode())


def test_one_json_object(capsys):
    assert main(["info", "walk.trc", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["frames"], facts["rate"], facts["units"]) == (8, 100, "mm")
    assert facts["markers"] == ["S1:A", "S1:A_2"]
    assert list(facts["ignored"]) == ["S1:LKneeAngles"]
    assert facts["missing"] == {"S1:A": 0, "S1:A_2": 0.125}


def test_the_same_in_words(capsys):
    assert main(["info", "walk.trc", "--keep-all", "--rate", "50"]) == 0
    words = capsys.readouterr().out
    assert "8 at 50 Hz" in words
    assert "3: S1:A, S1:A_2, S1:LKneeAngles" in words
    assert "duplicate labels" in words


def test_a_refusal_is_one_line_with_the_file_and_the_remedy(capsys):
    assert main(["info", "bare.csv", "--json"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert "bare.csv" in printed.err
    assert "--units" in printed.err
    assert main(["info", "bare.csv", "--units", "mm"]) == 0


def test_info_loads_no_slow_library():
    script = (
        "import sys; from kinefit_app.cli import main; assert main(['info', 'walk.trc']) == 0;"
        "assert not {'numba', 'scipy', 'pandas', 'matplotlib', 'hydra'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
