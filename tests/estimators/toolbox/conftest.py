import numpy as np
import pytest


@pytest.fixture(scope="session")
def chain(shared):
    return dict(np.load(shared / "reference" / "toolbox_chain.npz"))


@pytest.fixture(scope="session")
def hand(shared):
    return dict(np.load(shared / "reference" / "toolbox_hand.npz"))
