"""The tuned constants of the Riemannian filters."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Splitting(NamedTuple):
    """When the filter bank splits, restarts and merges its filters. Kernels read it."""

    reach: float = 3.5  # standard deviations from the tangent plane within which a filter splits
    lost: float = 0.4  # rad of uncertainty, or of innovation, at which a link restarts on its ray
    restart: float = 0.15  # rad of uncertainty that it restarts with
    forgetting: float = 0.97  # factor per frame on the log weights with which filters merge


class CueWeights(NamedTuple):
    """The cost per second of each depth cue, as `experiment=lift_priors` fits them."""

    rest: float = 9.1  # a limb's end is often still in the world
    bend: float = 8.7  # the bend between two links, and its plane, change slowly
    carried: float = 8.5  # a link is often still on the torso
    fold: float = 51.7  # a link does not fold back onto its parent
    outward: float = 11.0  # a limb points away from its neighbour
    axis: float = 17.7  # and bends about the line to that neighbour
    hinge: float = 53.0  # always the same way, whichever that is
    near_first: float = 0.64  # per frame and log distance; the filters like what is near
    near_second: float = 0.11


@dataclass(frozen=True)
class Tuning:
    """Chosen on CMU subjects 13, 14 and 135 through a simulated camera."""

    published_noise: tuple[float, ...] = (0.1, 10.0)  # rad, rad/s: the best for order 1 and 2
    splitting: Splitting = field(default_factory=Splitting)
    cues: CueWeights = field(default_factory=CueWeights)
    blur: float = 0.06  # s over which the cues take velocities
    still: float = 0.1  # m/s
    steady: float = 0.3  # rad/s
    noise_floor: float = 0.1  # of a link's mean process noise, kept in its quietest moments
    usual_variance: tuple[float, ...] = (4.0, 30.0, 1e4)  # of an angle's derivatives, in rad and s
    root_correlation: float = 4.0  # frames for which a smoothed root's error lasts
    initial_worth: int = 250  # frames of other evidence that count as much as the initial pose
    settling: int = 6  # frames among which the initial pose is shared
    likelihood_power: float = 0.7  # tempering: frames are not independent, as the model has them
    posterior_power: float = 0.5
    depth_bias: float = 0.5  # the error of a frame's log odds, per log of a ratio of distances
    distinct: float = 0.25  # of a link's length, between two solutions that count as two
    persistence: float = 60.0  # frames for which a velocity lasts; keeps gaps from overshooting
    tether: float = 0.05  # per square rad, to the start; it fixes a link that is never seen


TUNING = Tuning()
