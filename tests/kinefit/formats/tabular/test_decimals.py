import numpy as np

from kinefit.formats.tabular import tables
from kinefit.formats.tabular.decimals import csv_lines


def test_numbers_are_written_as_python_writes_them():
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(3000, 8)) * 10.0 ** rng.uniform(-8, 8, (3000, 8))
    numbers[:200] = rng.normal(0, 300, (200, 8)).round(2)
    numbers[0] = 0.0, -0.0, np.nan, 1e-4, 9.9999999996e-5, 0.99999999996, 1e8, 1e-13
    numbers[1] = 10.0, 120.5, 999_999_998.7, 1e-5, 9.99999999e-5, 0.1, -1.5e-12, 100.0
    heads = [repr(k / 7) for k in range(len(numbers))]
    cells = [["" if np.isnan(x) else f"{x:.9g}" for x in row] for row in numbers]
    wanted = [",".join([head, *row]) for head, row in zip(heads, cells, strict=True)]
    assert csv_lines(heads, numbers).splitlines() == wanted


def test_a_large_table_is_the_same_file_even_with_numbers_out_of_range(tmp_path, monkeypatch):
    columns = {"time": np.arange(99) / 7, "x": np.linspace(-1, 2, 99), "y": np.full(99, np.nan)}
    columns["y"][[3, 50, 90]] = np.inf, 1e-200, 2e30
    tables.write_csv(tmp_path / "small.csv", columns)
    monkeypatch.setattr(tables, "_BLOCK", 12)
    tables.write_csv(tmp_path / "large.csv", columns)
    assert (tmp_path / "large.csv").read_bytes() == (tmp_path / "small.csv").read_bytes()
