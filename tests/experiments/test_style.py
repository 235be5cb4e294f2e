import pytest

from experiments import style


@pytest.mark.parametrize("limits", [(4, 25), (0.02, 900), (1.2, 9), (1.41, 1.52), (1e-4, 1e5)])
def test_a_logarithmic_axis_can_always_be_read(limits):
    _, (ax,) = style.panels()
    ax.plot(limits)
    style.logarithmic(ax)
    ax.set_ylim(limits)
    assert 3 <= sum(limits[0] <= tick <= limits[1] for tick in ax.get_yticks()) <= 12
