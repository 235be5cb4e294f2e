"""YAML as plain data: no code runs, and no small file grows large."""

import re
from typing import Any

import yaml

from kinefit.errors import InputError
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.text import read_text

MOST_YAML_BYTES = 4 << 20
MOST_VALUES = 500_000  # with every alias expanded
MOST_DEPTH = 32

_TAG = "tag:yaml.org,2002:"
# YAML 1.2's scalars. Under PyYAML's 1.1, `1e-3` is text, `no` is false and `010` is eight.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,17})",
    "float": r"[-+]?((\.[0-9]+|[0-9]+\.[0-9]*)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+"
    r"|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": r"<<",
}
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # around an example copied from a page
_ALLOWED_TAGS = {None, "!", *(_TAG + name for name in ("str", "seq", "map", "int", "float"))}
_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_Emitter: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class _Loader(_Parser):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + tag, re.compile(f"(?:{form})$")) for tag, form in _SCALARS.items()]
    }


class _Dumper(_Emitter):
    """Quotes any text that either version of YAML would take for something else."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        **yaml.SafeDumper.yaml_implicit_resolvers,
        **_Loader.yaml_implicit_resolvers,
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


def load_yaml(path: FilePath) -> Any:
    """The dicts, lists, numbers and strings of a YAML file. Errors name the file and the line."""
    with naming(path):
        return parse_yaml(read_text(path, limit=MOST_YAML_BYTES))


def parse_yaml(text: str) -> Any:
    """The same, from text."""
    text = _FENCE.sub("", text.replace("\xa0", " "))
    try:
        _check_events(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        _settle_keys(root)
        return None if root is None else loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        cause = " ".join(filter(None, [error.context, error.problem]))
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause += "; indent with spaces, not tabs"
        raise InputError(f"line {line + 1}: not valid YAML: {cause}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, IndexError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None


def dump_yaml(data: Any) -> str:
    """Text that `parse_yaml` reads back unchanged, keys in order and innermost lists on a line."""
    return yaml.dump(
        data, None, _Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )


def _check_events(text: str) -> None:
    """Enforce the limits on the stream of events, before anything is built from it."""
    count, deepest = 0, 0
    anchors: dict[str | None, tuple[int, int]] = {}  # each one's number of values, and its height
    opened: list[tuple[str | None, int, int]] = []  # anchor, count and deepest as each one opened
    event: Any
    for event in yaml.parse(text, _Loader):
        where = f"line {event.start_mark.line + 1}"
        if getattr(event, "tag", None) not in _ALLOWED_TAGS:
            raise InputError(f"{where}: the tag {event.tag} is not allowed; write plain values")
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count, deepest))
            count, deepest = count + 1, len(opened)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, outer = opened.pop()
            anchors[anchor] = (count - before, deepest - len(opened))
            deepest = max(deepest, outer)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (1, 0)
            count += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{where}: *{event.anchor} names no earlier anchor; quote a label")
            size, height = anchors[event.anchor]
            count, deepest = count + size, max(deepest, len(opened) + height)
        if deepest > MOST_DEPTH:
            raise InputError(f"{where}: nested deeper than the limit of {MOST_DEPTH} levels")
        if count > MOST_VALUES:
            raise InputError(f"{where}: over the limit of {MOST_VALUES:,} values, aliases expanded")


def _settle_keys(node: yaml.Node | None) -> None:
    """Refuse a key that repeats, and keep each as it was typed: 1 and 1e3 may be labels."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _settle_keys(item)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a name, not a list or a mapping")
            if key.value in lines:
                raise InputError(
                    f"line {line}: the key {key.value!r} is already on line {lines[key.value]}; "
                    "keep one of the two"
                )
            lines[key.value] = line
            key.tag = key.tag if key.tag == _TAG + "merge" else _TAG + "str"
            _settle_keys(value)
