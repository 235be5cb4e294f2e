"""How well the automatic method learns skeletons, on simulated and real recordings."""

from experiments.tasks.skeleton.recordings import SkeletonRecordings
from experiments.tasks.skeleton.trees import SkeletonTrees

__all__ = ["SkeletonRecordings", "SkeletonTrees"]
