import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.verdict import findings
from estimators.quality.warnings import warnings


def test_a_gap_and_a_rejected_spike_add_no_warning(fit):
    estimate, recording = fit
    assert warnings(Quality(estimate.replace(warnings=("Its own.",)), recording)) == ("Its own.",)


def test_loose_and_hidden_markers_are_named(fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[:, recording.labels.index("C7"), 0] += 0.03
    positions[:90, recording.labels.index("T10")] = np.nan
    quality = Quality(estimate, recording.replace(positions=positions))
    (loose,), (hidden,) = findings(quality), warnings(quality)
    assert (loose.grade, loose.names) == ("fair", ("C7",))
    assert "usual: C7 (30 mm)" in loose.cause
    assert hidden.endswith(": T10 (75%).")


def test_a_leap_that_the_fit_follows_is_named(fit):
    estimate, recording = fit
    leap = 9.0 * (np.arange(120) == 60)[:, None, None]
    predicted, moved = (
        r.replace(positions=r.positions + leap) for r in (estimate.predicted, recording)
    )
    assert findings(Quality(*fit)) == ()
    leapt = findings(Quality(estimate.replace(predicted=predicted), moved))[0]
    assert "leap" in leapt.cause
    assert "When: 2.00 to 2.03 s." in str(leapt)
