from kinefit_app.cli import main


def printed(capsys, model):
    assert main(["check", str(model)]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_an_observable_model(capsys):
    assert printed(capsys, "chain").count(": observable") == 3


def test_ambiguities_are_named_in_words(capsys):
    words = printed(capsys, "hand")
    assert "known pose: not observable, in 5 dimensions" in words
    assert "the place of marker M000 (M000_at_y, M000_at_z); the rotation of index3" in words


def test_a_limb_without_markers(capsys, tmp_path):
    (tmp_path / "m.yaml").write_text("bodies: [{name: arm, joint: {type: hinge, axis: z}}]")
    assert "No sensor depends on the rotation of arm" in printed(capsys, tmp_path / "m.yaml")


def test_a_wrong_name_exits_2(capsys):
    assert main(["check", "hnad"]) == 2
    assert "Did you mean 'hand'" in capsys.readouterr().err
