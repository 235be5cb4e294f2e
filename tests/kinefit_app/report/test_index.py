"""The first page of several trials, in a real browser."""

import numpy as np
import pytest

from estimators.quality.evidence import Quality
from kinefit import Estimate, Recording
from kinefit.errors import InputError
from kinefit_app.report.index import Entry, write_index
from kinefit_app.report.page import write_page

ODD = "<b>walk #2 100%é"


def trial(folder, peak, frames=101):
    """A report whose left knee rises to a peak, in degrees, after half a second."""
    times = 7 + np.arange(frames) / 100
    knee = np.radians(peak) * np.exp(-(((times - 7.5) / 0.1) ** 2))
    estimate = Estimate("test", times, angles={"hip": 9 * knee, "knee_l": knee, "knee_r": -knee})
    folder.mkdir(parents=True)
    write_page(
        Quality(estimate, Recording(times)), folder / "report.html", index="../../index.html"
    )
    return folder / "report.html"


@pytest.fixture
def study(tmp_path):
    entries = [
        Entry("walk1", trial(tmp_path / "s01" / "walk1", 60), "s01", "barefoot"),
        Entry(ODD, trial(tmp_path / "s01" / ODD, 40), "s01", "shod"),
        Entry("walk3", None, "s02", "shod", "walk3.c3d is cut short"),
    ]
    difference = {"subject": "s01", "condition": "shod", "reference": "barefoot", "side": "l"}
    difference |= {"measure": "knee_l_max", "unit": "deg", "value": -20, "low": -22, "high": -18}
    difference |= {"repeat_low": -25, "repeat_high": -15}
    write_index(tmp_path / "index.html", "A study", entries, [difference])
    return tmp_path / "index.html"


def test_from_the_first_page_to_a_trial_and_back(both_widths, tab, study):
    tab.open(study)
    assert tab.texts("#trials td:first-child") == ["walk1", ODD, "walk3"]
    assert "Not fitted walk3.c3d is cut short" in tab.texts("#trials td")
    assert tab.value("document.documentElement.scrollWidth <= innerWidth")
    tab.choose("#curve", "knee_l")
    tab.follow("#trials tr:nth-child(2) a")
    assert tab.text("#readings .max") == "max 40.0° at 7.50 s"
    tab.choose("#curve", "angle:knee_r")
    tab.follow("#back")
    assert tab.text("h1") == "A study"
    assert tab.texts("#extremes td")[:2] == ["s01 barefoot walk1, knee_r", "-60.0°"]


def test_after_back_the_controls_show_what_is_in_use(tab, study):
    tab.open(study)
    tab.follow("#trials a")
    tab.choose("#curve", "angle:knee_l")
    tab.choose("#overlay", "angle:hip")
    tab.press("#scrub", across=0.8)
    tab.follow("#back")
    tab.back()
    controls = "[element('curve').value, element('overlay').value, element('scrub').valueAsNumber]"
    assert tab.value(controls) == ["angle:knee_l", "twin", tab.value("clock.step")]
    assert tab.texts("#readings .name") == ["knee_l", "knee_r"]


def test_an_angle_is_compared_on_one_scale(tab, study):
    tab.open(study)
    assert tab.value("element('differences').hidden")
    tab.choose("#curve", "knee_l")
    assert tab.texts("#differences td")[1:] == ["-20", "-22 to -18", "-25 to -15"]
    box = tab.box("#large .plot")
    for peak, name in ((60, "barefoot walk1"), (40, f"shod {ODD}")):
        x, y = tab.value(f"[chart.x(0.5), chart.y({peak})]")
        tab.hover("#large .plot", x / box["width"], y / box["height"])
        assert tab.texts("#tip div") == ["0.50 s", f"s01 {name}, knee_l: {peak}.0°"]
    tab.press("#sides")
    tab.press("#groups input")
    assert tab.texts("#extremes td:first-child") == [f"s01 shod {ODD}, knee_{s}" for s in "lr"]


def test_many_trials_make_a_small_page_that_keeps_each_peak(tab, tmp_path):
    page = trial(tmp_path / "long", 60, frames=5000)
    write_index(tmp_path / "index.html", "", [Entry(f"walk{i}", page) for i in range(400)])
    assert (tmp_path / "index.html").stat().st_size < 10e6
    tab.open(tmp_path / "index.html")
    tab.choose("#curve", "knee_l")
    assert tab.value("chart.curves[0].x.length") < 1000
    assert tab.texts("#extremes td")[:3] == ["walk0, knee_l", "0.0°", "60.0°"]


def test_a_page_of_an_earlier_release_is_refused(tmp_path):
    (tmp_path / "old.html").write_text("<!DOCTYPE html>\n")
    with pytest.raises(InputError, match="fit the trial again"):
        write_index(tmp_path / "index.html", "", [Entry("old", tmp_path / "old.html")])
