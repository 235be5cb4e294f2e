"""Random jointed bodies, for testing methods that learn a skeleton."""

from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.language import compile_model
from kinefit.model import Model

_LENGTHS = (0.15, 0.45)
_RADII = (0.03, 0.07)
_MOST_CHILDREN = 3


def random_tree(
    links: int = 8,
    markers: tuple[int, int] = (3, 6),
    *,
    hinges: float = 0.3,
    noise: float = 0.001,
    seed: int = 0,
) -> Model:
    """A free tree of rods 15 to 45 cm long, with markers scattered 3 to 7 cm from their axes.

    Args:
        markers: the fewest and the most on a link. Their labels are in random order.
        hinges: the chance that a joint is a hinge across its link, rather than a ball.
        noise: of the markers, in metres per axis.
    """
    if links < 1 or not 1 <= markers[0] <= markers[1]:
        raise InputError("a tree needs at least one link, and at least one marker on each")
    generator = np.random.default_rng([seed, 9])
    lengths = generator.uniform(*_LENGTHS, links)
    counts = generator.integers(markers[0], markers[1] + 1, links)
    labels = iter(generator.permutation(counts.sum()))
    children = np.zeros(links, dtype=int)
    bodies: list[dict[str, Any]] = []
    for link in range(links):
        body: dict[str, Any] = {"name": f"link{link}"}
        body["markers"] = {
            f"M{next(labels):03d}": {"value": place, "std": 0.02, "noise": noise}
            for place in _on_rod(generator, lengths[link], counts[link])
        }
        if link:
            parent = generator.choice(np.flatnonzero(children[:link] < _MOST_CHILDREN))
            tip = np.array([0.0, 0.0, lengths[parent]])
            at = _on_rod(generator, lengths[parent], 1)[0] if children[parent] else tip
            children[parent] += 1
            body["parent"] = f"link{parent}"
            body["joint"] = _joint(generator, f"joint{link}", at, hinges)
        bodies.append(body)
    return compile_model({"name": "tree", "bodies": bodies})


def _on_rod(generator: np.random.Generator, length: float, count: int) -> Array:
    radius, around = generator.uniform(*_RADII, count), generator.uniform(0, 2 * np.pi, count)
    along = generator.uniform(0.1, 0.9, count) * length
    return np.column_stack([radius * np.cos(around), radius * np.sin(around), along])


def _joint(generator: np.random.Generator, name: str, at: Array, hinges: float) -> dict[str, Any]:
    joint = {"name": name, "at": {"value": at, "std": 0.02}, "turn": generator.normal(0, 0.7, 3)}
    hinge = generator.random() < hinges
    return joint | ({"type": "hinge", "axis": "x"} if hinge else {"type": "ball"})
