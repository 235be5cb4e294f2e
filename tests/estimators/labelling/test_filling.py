import numpy as np
import pytest

import kinefit
import synthetic
from estimators.labelling.filling import fill_gaps
from experiments.metrics.fills import cut_gaps, fill_errors, rigid_fill, spline_fill
from synthetic import faults


def test_a_rigid_segment_is_filled_exactly_and_nothing_else_changes():
    person = synthetic.human(3.0, 60.0, noise=0.0).recording
    gappy = faults.blackout(faults.blackout(person, 1.0, 1.0, ["LFHD"]), 2.5, 1.0, ["C7"])
    filled, seen = fill_gaps(gappy), np.isfinite(gappy.positions)
    assert np.array_equal(filled[seen], person.positions[seen])
    assert np.isnan(filled[150:, person.labels.index("C7")]).all()
    for own in (filled, rigid_fill(gappy)):
        assert np.abs(own - person.positions)[:150].max() < 1e-5


@pytest.mark.parametrize(("duration", "share"), [(0.03, 1.2), (0.25, 1.0), (1.0, 1.0)])
def test_on_a_real_run_the_fill_is_as_good_as_a_spline_and_a_rigid_fill(shared, duration, share):
    run = kinefit.read(shared / "data/opensim/subject02_running.trc")
    gappy = cut_gaps(run, duration, 40)
    fills = (fill(gappy) for fill in (fill_gaps, spline_fill, rigid_fill))
    ours, *theirs = (np.median(fill_errors(filled, gappy, run)) for filled in fills)
    assert ours < share * min(theirs)
