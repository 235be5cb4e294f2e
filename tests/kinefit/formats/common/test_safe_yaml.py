import pytest

from kinefit import InputError
from kinefit.formats.common.safe_yaml import dump_yaml, load_yaml, parse_yaml

TEXT = "# pins\nHüfte: [no, 010, 1e-3]\n1: {a: true}\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace(" ", "\xa0").encode(),
        f"```yaml\n{TEXT}```\n".encode(),
    ],
)
def test_yaml_reads_as_it_was_meant(tmp_path, content):
    (tmp_path / "pins.yaml").write_bytes(content)
    assert load_yaml(tmp_path / "pins.yaml") == {"Hüfte": ["no", "010", 0.001], "1": {"a": True}}


def test_text_that_looks_like_something_else_is_written_as_text():
    data = {"1": ["no", "1e3", "010", "*12", "null", "a: b", "<<", "=1+1", "```"], "x": [1e-7, 3]}
    assert parse_yaml(dump_yaml(data)) == data


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: !!python/name:math.pi ''", "line 2: the tag"),
        ("a: 1\na: 2", "already on line 1"),
        ("a:\n\tb: 1", "spaces, not tabs"),
        ("a: [*12]", "quote a label"),
        ("a: &a [*a]", "no earlier anchor"),
        ("[1]: 2", "a key must be a name"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(text)
