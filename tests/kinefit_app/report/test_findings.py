import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.warnings import warnings


def test_a_gap_and_a_rejected_spike_add_no_warning(fit):
    estimate, recording = fit
    assert warnings(Quality(estimate.replace(warnings=("Its own.",)), recording)) == ("Its own.",)


def test_loose_and_hidden_markers_are_named(fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[:, recording.labels.index("C7"), 0] += 0.03
    positions[:90, recording.labels.index("T10")] = np.nan
    loose, hidden = warnings(Quality(estimate, recording.replace(positions=positions)))
    assert "usual: C7 (30." in loose
    assert hidden.endswith(": T10 (75%).")


def test_a_leap_that_the_fit_follows_is_named(fit):
    estimate, recording = fit
    leap = 9.0 * (np.arange(120) == 60)[:, None, None]
    predicted, moved = (
        r.replace(positions=r.positions + leap) for r in (estimate.predicted, recording)
    )
    assert not any("leap" in line for line in warnings(Quality(*fit)))
    found = warnings(Quality(estimate.replace(predicted=predicted), moved))
    assert any("leap" in line and "2.00 s, 2.03 s" in line for line in found)
