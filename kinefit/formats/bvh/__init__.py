"""BVH: a skeleton with its motion."""

from kinefit.formats.bvh.reader import read_bvh
from kinefit.formats.bvh.writer import write_bvh
