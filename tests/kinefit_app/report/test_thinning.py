"""A long recording makes a small page, in which a fault of one frame still shows."""

import base64

import numpy as np
import pytest

from kinefit import Estimate, Recording
from kinefit_app.report import write_report
from kinefit_app.report.document import read_data


def unpack(text, dtype="<f4"):
    return np.frombuffer(base64.b64decode(text), dtype)


@pytest.mark.parametrize(("frames", "markers"), [(100_000, 8), (3000, 300)])
def test_thinning_keeps_spikes(tmp_path, frames, markers):
    times, spike = np.arange(frames) / 120, frames // 3 + 1
    exact = np.random.default_rng(0).normal(size=(frames, markers, 3))
    seen, angle = exact + 0.001, np.zeros(frames)
    seen[spike, 0, 0] += 0.5
    seen[spike + 500, 0], angle[spike] = np.nan, -1.0
    estimate = Estimate(
        "test",
        times,
        predicted=Recording(times, exact),
        angles={f"angle{i}": angle for i in range(markers)},
        angles_std=dict.fromkeys((f"angle{i}" for i in range(markers)), angle**2),
        rejected={"M000": np.arange(frames) == spike},
    )
    write_report(estimate, Recording(times, seen), tmp_path / "report.html")
    data = read_data(tmp_path / "report.html", "data")
    curves = {curve["key"]: curve for curve in data["series"]["curves"]}
    residual, plot = curves["marker:M000"], curves["angle:angle0"]
    shown = unpack(data["scenes"][0]["frames"], "<u4")
    assert (tmp_path / "report.html").stat().st_size < 9_500_000
    assert spike in shown
    assert len(shown) < frames
    assert 1024 * np.nanmax(unpack(residual["size"], "<f2")) == pytest.approx(501, rel=0.001)
    marks = unpack(residual["marks"], "u1")
    assert marks[marks > 0].tolist() == [128, 127]  # one rejection, and then one gap
    assert unpack(plot["low"]).min() == pytest.approx(-57.3, abs=0.01)
    assert 1024 * unpack(plot["parts"][0], "<f2").max() == pytest.approx(1.96 * 57.3, abs=0.1)
