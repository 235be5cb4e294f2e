import pytest

import kinefit
import synthetic
from experiments.peers import PEERS, is_installed, run_peer
from experiments.peers.links import links_of
from kinefit.estimate import marker_rms
from kinefit.kinematics.animate import animate


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_gets_our_body_and_fits_it_to_the_noise(peer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording, truth = synthetic.human(0.2)
    if not is_installed(peer):  # they are an optional extra
        with pytest.raises((ModuleNotFoundError, RuntimeError), match="No module named"):
            run_peer(peer, truth.model, recording, truth.motion[0])
        return
    tracked = run_peer(peer, truth.model, recording, truth.motion[0])
    rms = marker_rms(recording, animate(truth.model, truth.times, tracked.motion).predicted)
    assert rms < (0.004 if peer.endswith("hz") else 0.002)  # a low-pass takes some motion too
    assert not list(tmp_path.iterdir())


def test_a_model_that_the_peers_cannot_take_is_refused():
    with pytest.raises(kinefit.InputError, match="ball joints"):
        links_of(synthetic.human_model(hinges=True))
