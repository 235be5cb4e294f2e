import pytest

from tests.estimators.quality.planted import FAULTS, WRONG, fitted, outcome

PLANTED = [(plant, fault) for plant, kinds in FAULTS.items() for fault in kinds[1:]]


@pytest.mark.parametrize("plant", FAULTS)
def test_a_trial_with_no_fault_is_good(plant):
    estimate = fitted(plant, "none", 0)[0]
    assert (estimate.verdict, estimate.findings) == ("good", ())


@pytest.mark.parametrize(("plant", "fault"), PLANTED)
def test_no_fit_that_a_fault_puts_far_off_is_good(plant, fault):
    verdict, rms, _, added = outcome(plant, fault, 0)
    assert verdict != "good" or max(rms, added) <= WRONG
    for finding in () if verdict == "refused" else fitted(plant, fault, 0)[0].findings:
        assert finding.cause.endswith(".")
        assert finding.remedy.endswith(".")
