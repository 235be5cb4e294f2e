"""Other people's trackers, run on one of our models: `pip install ".[peers]"`.

Each peer's module has `track(links, recording, start)`, which yields the peer's own coordinates
frame by frame, and `to_motion(links, coordinates)`, which turns them into our states.
"""

from experiments.peers.running import PEERS, Tracked, is_installed, run_peer
