import json

import numpy as np
import pytest

from experiments.running.store import read_json, store
from experiments.task import Claim, Result
from kinefit import InputError

CONFIG = {"seed": 0, "size": "quick", "names": {"experiment": "demo"}}


def test_text_stays_text_and_json_is_strict(tmp_path):
    claim = Claim("<script>", "speed", "1", "2", np.False_)
    rows = [{"=name": "=1+1", "value": -1.5}]
    store(Result(rows, {"lacking": np.nan}, claims=[claim], notes=["<b>"]), CONFIG, 0, tmp_path)
    assert (tmp_path / "results.csv").read_text() == "'=name,value\n'=1+1,-1.5\n"
    page = (tmp_path / "index.html").read_text()
    assert "<script>" not in page
    assert "<b>" not in page
    assert "not reproduced" in page
    stored = read_json(tmp_path / "metrics.json")
    assert stored["metrics"] == {"lacking": None}
    assert stored["claims"][0]["reproduced"] is False


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "metrics.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer"):
        read_json(tmp_path / "metrics.json")
