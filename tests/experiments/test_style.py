import numpy as np
import pytest

from experiments import style


@pytest.mark.parametrize("limits", [(4, 25), (0.02, 900), (1.2, 9), (1.41, 1.52), (1e-4, 1e5)])
def test_a_logarithmic_axis_can_always_be_read(limits):
    _, (ax,) = style.panels()
    ax.plot(limits)
    style.logarithmic(ax)
    ax.set_ylim(limits)
    assert 3 <= sum(limits[0] <= tick <= limits[1] for tick in ax.get_yticks()) <= 12


def test_a_figures_numbers_are_those_that_it_plots():
    figure, (first, second) = style.panels(1, 2)
    style.forest(first, ["a", "b"], np.array([[2, 1, 4], [np.nan] * 3]), ["horn", "kirk"])
    second.plot([0, 1], [5, 6], label="line")
    second.bar([3], [7], label="bar")
    rows = style.numbers(figure).set_index("series")
    assert rows.loc["a (horn)", ["x", "low", "high"]].tolist() == [2, 1, 4]
    assert rows.loc["line", "y"].tolist() == [5, 6]
    assert rows.loc["bar", "y"] == 7
    assert figure.get_figwidth() == style.PAGE
