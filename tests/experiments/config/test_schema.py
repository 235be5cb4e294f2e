from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import pytest

from estimators.methods.groups import choices
from estimators.methods.method import Method
from estimators.methods.schema import typed
from kinefit import InputError


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        (2, float, 2.0),
        (None, int | None, None),
        ("a/b", Path | None, Path("a/b")),
        ([1, 2.5], Sequence[float], [1.0, 2.5]),
        ([1, 2], tuple[int, ...], (1, 2)),
        ([1, "a"], tuple[float, str], (1.0, "a")),
        ({"arm": ["A"]}, Mapping[str, Sequence[str]] | str, {"arm": ["A"]}),
        ("b", Literal["a", "b"], "b"),
    ],
)
def test_values_take_their_annotated_type(value, kind, expected):
    converted = typed(value, kind, "key")
    assert (converted, type(converted)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        (True, int),
        (1.5, int),
        (1, bool),
        (float("nan"), float),
        (None, float),
        ("abc", Sequence[str]),
        ([1502], Sequence[str]),
        ([1], tuple[int, int]),
        ("c", Literal["a", "b"]),
    ],
)
def test_values_of_another_type_are_refused_by_key(value, kind):
    with pytest.raises(InputError, match="the key must be"):
        typed(value, kind, "the key")


@pytest.mark.parametrize("name", choices("estimator"))
def test_every_estimator_config_builds(name):
    method = Method.named(name)
    assert callable(method.build(**dict.fromkeys(method.requires, "given")).estimate)
