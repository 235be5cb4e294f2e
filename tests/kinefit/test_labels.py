import pytest

from kinefit.labels import match_labels, unique_labels


@pytest.mark.parametrize(
    ("wanted", "available", "matches"),
    [
        (["A"], ["S1:A", "box:B"], {"A": "S1:A"}),
        (["S1:A"], ["A"], {"S1:A": "A"}),
        (["monday:A"], ["friday:a"], {"monday:A": "friday:a"}),
        (["A"], ["S1:A", "S2:A"], {}),
        (["A", "B"], ["S1:A", "S2:B"], {}),
        (["S2:A"], ["S1:A", "S2:A"], {"S2:A": "S2:A"}),
        (["a", "A"], ["A", "a"], {"a": "a", "A": "A"}),
    ],
)
def test_a_lone_prefix_matches_and_two_subjects_are_never_mixed(wanted, available, matches):
    assert match_labels(wanted, available) == matches


def test_numbering_a_repeat_takes_no_name_in_use():
    assert unique_labels(["A", "A", "A_2", "A"]) == ["A", "A_3", "A_2", "A_4"]
