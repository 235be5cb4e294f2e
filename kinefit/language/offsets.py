"""The constant joints that place a joint or a sensor: `at`, `turn` and `tilt`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinefit.language.fields import Units, direction, mapping, quantity, text
from kinefit.parts import Joint

OFFSET_KEYS = ("value", "std", "axis", "name")


class TreeBuilder:
    """Collects joints, and finds free names for the constant ones."""

    def __init__(self, units: Units, varying: Iterable[Joint]) -> None:
        self.units = units
        self.joints: list[Joint] = []
        self._taken = {name for joint in varying for name in (joint.name, *joint.coordinates)}

    def attach(self, joint: Joint, parent: str | None) -> str:
        """Add a joint; returns its frame."""
        self.joints.append(replace(joint, parent=parent))
        self._taken.update((joint.name, *joint.coordinates))
        return joint.name

    def place(self, fields: Mapping[str, Any], owner: str, parent: str | None) -> str | None:
        """The frame reached from `parent` by the `at` and then the `turn` of `fields`."""
        for key in ("at", "turn"):
            parent = self.offset(key, fields.get(key), owner, parent)
        return parent

    def offset(
        self, key: str, given: Any, owner: str, parent: str | None, along: Any = None
    ) -> str | None:
        """Add one constant joint, unless it is known to be zero.

        A single `std` leaves known the component nearest to `along`, which a hinge absorbs.
        """
        where = f"{owner!r}: {key}"
        given = given if isinstance(given, Mapping) else {"value": given}
        fields = mapping(given, where, OFFSET_KEYS)
        axis = direction(fields.pop("axis"), f"{where}: axis") if "axis" in fields else None
        name = text(fields.pop("name"), f"{where}: name") if "name" in fields else None
        value, std = quantity(fields, where, 3 if axis is None else 1)
        if along is not None and axis is None and np.ndim(fields.get("std", 0)) == 0:
            std[np.argmax(np.abs(along))] = 0.0
        if name is None and not value.any() and not std.any():
            return parent
        kind = ("TS" if key == "at" else "RH")[axis is not None]
        unit = self.units.of(kind)
        joint = Joint(
            self.free_name(f"{owner}_{key}") if name is None else name,
            kind,
            role="constant" if std.any() else "known",
            axis=axis,
            value=(unit * value).tolist(),
            std=(unit * std).tolist(),
        )
        return self.attach(joint, parent)

    def free_name(self, wanted: str) -> str:
        """`wanted`, numbered if a joint or a parameter already has that name."""
        name, count = wanted, 1
        while any(name + suffix in self._taken for suffix in ("", "_x", "_y", "_z")):
            count += 1
            name = f"{wanted}_{count}"
        return name
