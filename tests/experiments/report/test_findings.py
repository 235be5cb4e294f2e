import numpy as np
import pytest

from experiments.report.findings import findings
from experiments.report.quality import Quality


def test_a_good_fit_with_a_gap_and_a_rejected_spike_has_no_warning(fit):
    assert findings(Quality(*fit)) == ()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"warnings": ("The method's own.",)}, "The method's own."),
        ({"marker_rms": 0.05}, "misses the markers by 50.0 mm"),
        ({"rejected": {"C7": np.arange(120) < 30}}, "C7 (25%)"),
        ({"angles_std": {"twist": np.ones(120), "pelvis_tx": np.ones(120)}}, "determine twist:"),
        ({"diagnostics": {"restarts": [60]}}, "at 2.00 s"),
        (
            {"diagnostics": {"swapped": [{"labels": ["A", "B"], "first": 30, "last": 45}]}},
            "A and B from 1.00 to 1.50 s",
        ),
    ],
)
def test_each_fault_of_an_estimate_is_named(fit, changes, words):
    (warning,) = findings(Quality(fit[0].replace(**changes), fit[1]))
    assert words in warning


def test_loose_hidden_and_unused_markers_are_named(fit):
    estimate, recording = fit
    positions = recording.positions[:, [*range(45), 0]]
    positions[:, recording.labels.index("C7"), 0] += 0.03
    positions[:90, recording.labels.index("T10")] = np.nan
    recording = recording.replace(positions=positions, labels=[*recording.labels, "extra"])
    loose, unused, hidden = findings(Quality(estimate, recording))
    assert "C7 (30." in loose
    assert "extra" in unused
    assert "T10 (75%)" in hidden
