"""Runs in OpenSim's own process."""

import numpy as np

from experiments.peers.opensim_files import open_model


def muscles(path, scales):
    """Muscle -> its path's, fibre's and tendon's length, once OpenSim has scaled the bodies."""
    import opensim

    model, state = open_model(path)
    if scales:
        wanted = opensim.ScaleSet()
        for body, factors in scales.items():
            scale = opensim.Scale()
            scale.setSegmentName(body)
            scale.setScaleFactors(opensim.Vec3(*map(float, factors)))
            scale.setApply(True)
            wanted.cloneAndAppend(scale)
        model.scale(state, wanted, True)
        state = model.initSystem()
    model.realizePosition(state)
    return {
        m.getName(): np.array(
            [m.getLength(state), m.getOptimalFiberLength(), m.getTendonSlackLength()]
        )
        for m in model.getMuscles()
    }
