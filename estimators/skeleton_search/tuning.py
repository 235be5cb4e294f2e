"""The search's constants. Lengths are in spacings, and costs in squared noise per keyframe."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set by trial on CMU's trials, OpenSim's walk and simulated trees, but where noted."""

    candidates: int = 1000  # frames from which the keyframes are chosen
    keyframes: int = 64  # postures that stand for all trials
    sightings: int = 6  # keyframes wanted of every marker
    witnesses: int = 3  # the steadiest partners of a marker, which vouch for its samples
    torn: float = 1.5  # times the usual distance between partners: what no posture explains
    strained: float = 1.1  # and what is suspect once that has occurred
    least_noise: float = 0.004  # spacings; finer motion than this makes no joint
    usual_noise: float = 0.024  # spacings per axis, of markers on a creature
    rest: float = 0.15  # spacings: a marker that travels less is at rest
    tight: float = 3.5  # times the noise: the most that a distance in a first cluster varies
    partners: int = 8  # the closest clusters, which are tried as neighbours
    widest_gap: float = 1.5  # spacings by which a first joint may fail to close
    outlier: float = 25.0  # cost at which a sample's weight is halved: five times the noise
    stiffness: float = 3.0  # cost per squared radian from a joint's rest; holds what is unseen
    damping: float = 0.5  # added to that in a pose's step alone
    halvings: int = 3  # of a pose's step that fails
    pose_steps: int = 4  # for each value of the constants
    settled: float = 0.1  # cost: a gain too small to go on fitting for
    hope: float = 4.0  # times the gain that the next step expects, which all later ones may bring
    nearness: float = 1.5  # cost per logarithm: the prior that a joint lies near markers
    at_once: int = 60  # markers whose constants are fitted together
    sweeps: int = 12  # over all kinds of change
    margin: float = 0.3  # cost: the least gain that counts
    patch: int = 24  # markers around a change, on which a large skeleton tries it first
    strain: float = 3.0  # cost: a summed error too small to be worth a change
    partitions: int = 4  # ways to split a segment that are tried
    ridge: float = 0.01  # squared radians: a joint that turns less stays near its first guess
    freedom: float = 2.0  # cost of a coordinate while many are to spare, as in Akaike's criterion
    crowded: float = 0.6  # share of the markers' coordinates beyond which that cost stops rising
    sprawl: float = 5.0  # cost per logarithm of the distance between neighbouring markers
    fork: float = 2.0  # cost of a segment with three joints or more; twice with under 3 markers
    doubling_back: float = 10.0  # cost per spacing by which the end of a limb is out of order
    body: float = 45.0  # cost of each separate body
    hinge_rise: float = 1.7  # cost per coordinate that a hinge saves; noise alone brings 1
    girths: tuple[float, ...] = (0.6, 1.2)  # spacings from a bone to its markers
    tip: float = 0.1  # spacings from a bone to the ball joint at its other end
    slants: tuple[float, ...] = (0.05, 0.3, 1.0, 3.0)  # a bone's slope to its hinge's plane
    least_width: float = 2.5  # times the noise: markers nearer to the bone do not show its twist
    central: float = 0.7  # the greatest share of a body's markers on one branch of its root
    twisting: float = 0.6  # cosine to the bone beyond which a main axis is a twist, not a bend
    wide_turn: float = 0.6  # radians RMS, from which a root's angles start with its main axis
    slight_turn: float = 15.0  # degrees between extremes, under which a joint gets a warning
    brief: float = 5.0  # seconds of motion, under which a skeleton gets a warning


TUNING = Tuning()
