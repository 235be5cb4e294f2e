import numpy as np
import pytest

from estimators.gauss_newton.calibration.schur import with_prior


def test_information_that_rounding_made_indefinite_is_mended():
    mended = with_prior(np.array([[1e6, 1e6 + 0.5], [1e6 + 0.5, 1e6]]), 0.02)
    assert np.linalg.eigvalsh(mended) == pytest.approx([0.02, 2e6], rel=1e-3)
