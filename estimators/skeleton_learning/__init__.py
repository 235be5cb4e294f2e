"""Skeletons from marker trajectories, after de Aguiar, Theobalt and Seidel (2006)."""

from estimators.skeleton_learning.estimator import SkeletonLearning
