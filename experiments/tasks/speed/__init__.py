"""Speed and memory, beside other people's trackers and against size."""

from experiments.tasks.speed.task import Speed

__all__ = ["Speed"]
