"""Compiles the kernels that a fit needs last, while another process compiles those it needs first.

Run as a program. Each kernel is called once, on numbers that mean nothing.
"""

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Assembler, Keyframes
from estimators.gauss_newton.fast import wiener
from estimators.gauss_newton.fast.bundles import build_bodies, convert
from estimators.gauss_newton.fast.poses import refit
from estimators.gauss_newton.fast.samples import channels, flat_positions, screen
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.marginals import Marginaliser
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.smoother import _backward, _trajectory_cost
from estimators.gauss_newton.skin.compensation import skin_steps
from estimators.gauss_newton.skin.prior import SKIN
from estimators.gauss_newton.uncertainty.along_tree import sizes_along_tree
from estimators.gauss_newton.uncertainty.sensitivity import Frames
from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.recording import Recording

_FRAMES, _RATE = 32, 100.0


def precompile() -> None:
    """All but the filter's loop, in the order of their first use."""
    joints = [Joint("root", "T"), Joint("mount", "T", "root", "constant")]
    model = Model(joints, [Sensor("marker", "position", "mount")])
    times, states = np.arange(_FRAMES) / _RATE, np.zeros((_FRAMES, 3))
    trial = Observations(model, Recording(times, np.ones((_FRAMES, 1, 3)), ["marker"]))
    engine = Filter(model, Options(calibrate=False))
    trace = engine.load(np.full(_FRAMES, 1 / _RATE), trial.block(slice(None)))
    trace.covariance[:] = engine.memory.covariance
    Marginaliser(model, engine.tree)(trace.states, trace.covariance)
    assemble = Assembler(model, model.parameters.constant)
    keyframes = Keyframes(times, trace.observed, trace.source, trace.states)
    next(assemble(keyframes, assemble.mean))
    bodies, poses = build_bodies(model, channels(trial)), states.copy()
    positions = flat_positions(trial, slice(None))
    screen(bodies, positions, times, 1.0)
    convert(bodies, states, poses, True)
    noise = refit(bodies, positions, poses).variance
    stretch = wiener.Stretch(positions, poses, noise, np.zeros((1, 3)), 1.0, _RATE)
    out = wiener.Smoothed(*(np.zeros((_FRAMES, width)) for width in (9, 3, 3)))
    wiener.smooth(bodies, stretch, slice(0, _FRAMES), out)
    skin_steps(model, keyframes, SKIN)
    sizes_along_tree(model, None, None, Frames(states, states, trial.seen))
    _backward(engine.solver, engine.dynamics, trace)
    _trajectory_cost(engine.solver, engine.dynamics, trace, trace.states)


if __name__ == "__main__":
    precompile()
