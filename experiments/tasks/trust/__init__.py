"""Can the default Gauss-Newton EKF be trusted: its error bars, and its conduct in trouble."""

from experiments.tasks.trust.task import Trust

__all__ = ["Trust"]
