import numpy as np
import pytest

from kinefit.solving.algebra import PANEL, add_product, invert


@pytest.mark.parametrize("size", [8, 16, 24])
def test_the_sweep_inverts_badly_scaled_matrices(size):
    rng = np.random.default_rng(size)
    root, scale = rng.standard_normal((size, 2 * size)), 10.0 ** rng.uniform(-5, 5, size)
    core = root @ root.T
    matrix = core * np.outer(scale, scale)
    expected = np.linalg.slogdet(core)[1] + 2 * np.log(scale).sum()
    assert invert(matrix, np.zeros((3, PANEL, size))) == pytest.approx(expected)
    assert np.allclose(matrix * np.outer(scale, scale), np.linalg.inv(core), atol=1e-12)


def test_the_product_is_added_with_its_left_transposed():
    left, right, total = np.random.default_rng(0).standard_normal((3, 16, 16))
    expected = total + left.T @ right
    add_product(left, right, total)
    assert np.allclose(total, expected)
