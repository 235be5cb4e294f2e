"""The Gauss-Newton extended Kalman filter of Todorov (2007), and what builds on it."""

from estimators.gauss_newton.estimator import GaussNewtonEKF
from estimators.gauss_newton.extensions import hold_posture
