"""Simulated recordings with exact ground truth."""

from synthetic import cameras, detector, faults, raw
from synthetic.chain import chain_trial
from synthetic.motions import random_motion
from synthetic.person import human, human_model
from synthetic.simulation import Simulation, simulate
from synthetic.walking import walk
