"""Faults that `fit` puts right leave its verdict, its skeleton and its filled file clean."""

import json
from pathlib import Path

import numpy as np
import pytest

import kinefit
from kinefit_app.cli import main


@pytest.mark.parametrize(
    ("case", "named"),
    [("one_spike", "M5"), ("brief_swap", "M10"), ("sentinel_gap", "M9"), ("held_last_value", "M")],
)
def test_a_repaired_fault_is_named_and_does_no_harm(shared, workplace, case, named):
    assert main(["fit", f"{shared}/cases/{case}.trc", "--out", "out", "--export", "trc"]) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["verdict"] != "poor"
    assert len(summary["segments"]) == 3
    assert summary["marker_rms_kept_m"] < 0.002
    assert any(named in warning for warning in summary["warnings"])
    assert not any("fits poorly" in warning for warning in summary["warnings"])
    filled, clean = (
        kinefit.read(f).positions for f in ("out/filled.trc", shared / "cases/clean.trc")
    )
    assert np.nanmax(np.linalg.norm(filled - clean, axis=2)) < 0.02
