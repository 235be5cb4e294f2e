"""Marker labels: subject prefixes, repeats, and matching a model's names to a recording's."""

from collections import defaultdict
from collections.abc import Callable, Iterable


def split_label(label: str) -> tuple[str, str]:
    """The subject and the bare name: ("S1", "LFHD") for "S1:LFHD", ("", "LFHD") for "LFHD"."""
    subject, _, name = label.rpartition(":")
    return (subject, name) if name else ("", label)


def subjects(labels: Iterable[str]) -> list[str]:
    """The subject prefixes in use, in order of appearance."""
    return [name for name in dict.fromkeys(split_label(label)[0] for label in labels) if name]


def unique_labels(labels: Iterable[str]) -> list[str]:
    """The labels with repeats numbered: A, A, B becomes A, A_2, B."""
    given = list(labels)
    taken, uses, unique = set(given), dict.fromkeys(given, 0), []
    for label in given:
        uses[label] += 1
        name = label
        if uses[label] > 1:
            while (name := f"{label}_{uses[label]}") in taken:
                uses[label] += 1
            taken.add(name)
        unique.append(name)
    return unique


def match_labels(wanted: Iterable[str], available: Iterable[str]) -> dict[str, str]:
    """Wanted label -> available label, one to one; a label with no sure match has no key.

    Exact matches come first. The rest may differ in case, and then in a subject prefix, as long
    as the candidates come from one subject: `LFHD` matches neither of `S1:LFHD` and `S2:LFHD`.
    """
    names, free = list(dict.fromkeys(wanted)), list(dict.fromkeys(available))
    sides = (names, free)
    if set(names) <= set(free):
        return {name: name for name in names}
    shared = {_bare(label) for label in names} & {_bare(label) for label in free}
    lone = all(len(subjects(x for x in side if _bare(x) in shared)) <= 1 for side in sides)
    keys: list[Callable[[str], str]] = [str, str.casefold]
    if lone:
        keys += [lambda label: split_label(label)[1], _bare]
    matches: dict[str, str] = {}
    for key in keys:
        used = set(matches.values())
        left = _grouped((name for name in names if name not in matches), key)
        right = _grouped((label for label in free if label not in used), key)
        for form, group in left.items():
            if len(group) == 1 and len(right[form]) == 1:
                matches[group[0]] = right[form][0]
    return {name: matches[name] for name in names if name in matches}


def _bare(label: str) -> str:
    return split_label(label)[1].casefold()


def _grouped(labels: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for label in labels:
        groups[key(label)].append(label)
    return groups
