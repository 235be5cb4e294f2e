import re

import kinefit
from kinefit_app.cli import main


def test_the_demo_finds_the_simulated_person(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert len(kinefit.read(tmp_path / "demo.c3d").labels) == 45
    assert len(list(tmp_path.iterdir())) == 9
    assert re.search(r"Skeleton +the true tree", printed)
    assert float(re.search(r"Joint centres +([\d.]+) mm", printed)[1]) < 3
    assert float(re.search(r"Joint angles +([\d.]+) degrees", printed)[1]) < 2
