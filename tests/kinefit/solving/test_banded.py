import numpy as np
from scipy.linalg import cholesky_banded

from kinefit.solving.banded import covariance_blocks


def test_the_blocks_are_those_of_the_dense_inverse():
    lower = np.tril(np.triu(np.random.default_rng(0).normal(size=(12, 12)), -6)) + 4 * np.eye(12)
    matrix = lower @ lower.T
    band = [np.pad(matrix.diagonal(-d), (0, d)) for d in range(7)]
    blocks = covariance_blocks(cholesky_banded(band, lower=True), 3)
    inverse = np.linalg.inv(matrix)
    assert np.allclose(blocks, [inverse[i : i + 3, i : i + 3] for i in range(0, 12, 3)])
