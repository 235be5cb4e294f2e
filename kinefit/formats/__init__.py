"""Reading and writing files: one folder per family, over shared layers for text and tables."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from kinefit.formats.arrays.serialization import load_estimate, save_estimate
    from kinefit.formats.reading import read
    from kinefit.formats.writing import write

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        ".arrays.serialization": "load_estimate save_estimate",
        ".reading": "read",
        ".writing": "write",
    },
)
