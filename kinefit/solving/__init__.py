"""Least squares over many frames.

A problem is a function from states, (frames, states), to a list of `factors.Factor`s. A new sensor
or prior is one more entry of that list. `least_squares` solves it for frames that stand alone, for
frames that share constants, or for a trajectory. A cost is minus the log of a density.
"""
