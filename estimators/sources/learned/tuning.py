"""The constants of the search for a skeleton."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set by trial on CMU's trials, OpenSim's walk and simulated trees, but where noted.

    A spacing is the usual distance from a marker to its nearest neighbour. A size is what that
    would be if the same bones had few markers each. A cost is a sum of squared errors in a frame,
    in units of the noise, to which the priors add.
    """

    candidates: int = 1000  # frames from which the keyframes are chosen
    keyframes: int = 64  # postures that stand for all trials
    sightings: int = 6  # keyframes wanted of every marker
    witnesses: int = 3  # the steadiest partners of a marker, which vouch for its samples
    torn: float = 1.5  # times the usual distance between partners: what no posture explains
    flung: float = 2.0  # times its usual greatest distance to most others: a sample that is astray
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
    # Stop fitting a candidate once this multiple of its predicted decrease in cost cannot close the
    # gap to the best. The first step from a poor start predicts less, so it has a larger one.
    patience: float = 4.0
    first_patience: float = 20.0
    nearness: float = 1.5  # cost per logarithm: the prior that a joint lies near markers
    at_once: int = 60  # markers whose constants are fitted together
    sweeps: int = 12  # over all kinds of change
    margin: float = 0.3  # cost: the least gain that counts
    patch: int = 24  # markers around a change, on which a large skeleton tries it first
    strain: float = 3.0  # cost: a summed error too small to be worth a change
    partitions: int = 4  # ways to split a segment that are tried
    sibling: float = 0.08  # sizes of looseness, beyond noise, up to which siblings are tried as one
    ridge: float = 0.01  # squared radians: a joint that turns less stays near its first guess
    freedom: float = 2.0  # cost of a coordinate while many are to spare, as in Akaike's criterion
    crowded: float = 0.6  # share of the markers' coordinates beyond which that cost stops rising
    sprawl: float = 5.0  # cost per logarithm of the distance between neighbouring markers
    fork: float = 2.0  # cost of a segment with three joints or more; twice with under 3 markers
    doubling_back: float = 10.0  # cost per spacing by which the end of a limb is out of order
    body: float = 45.0  # cost of each separate body
    skin_turn: float = 0.2  # radians RMS of a joint, at which skin excuses half of what follows it
    skin_share: float = 0.85  # the most of a marker's squared error that skin excuses
    skin_gain: float = 1.9  # cost for each marker that a joint within one bone can gain
    tip_gain: float = 0.8  # the same for a limb's last marker, where there are few
    sparse: int = 5  # markers on the two segments, up to which that holds
    spacer_gain: float = 6.0  # the same for a segment that is no more than a loose joint
    spacer_length: float = 1.6  # sizes between such a segment's joints
    slender: float = 6.0  # centroids' distance over RMS width, from which segments are two bones
    loosest_skin: float = 0.09  # sizes per axis: bone trials have up to 0.045, simulations 0.07
    free_skin: float = 0.029  # sizes per axis that follow no joint: bone trials have up to 0.026
    crowd: float = 4.0  # markers within 2.5 spacings of each, in a sparse set: 2 to 4 in 14 trials
    detour: float = 2.0  # remoteness per logarithm by which a link is longer than it need be
    free_detour: float = 0.25  # the logarithm that costs nothing; true links seldom exceed it
    skin_price: float = 0.7  # the share of a joint's price that it must gain beyond skin
    hysteresis: float = 1.2  # times what keeps a joint, which a new one must gain
    twin: float = 8.0  # cost by which two joints are cheaper if they mirror each other
    placement: float = 0.2  # sizes by which a marker may lie off its twin's image
    mirror_strain: float = 0.03  # and the share by which long distances may differ
    unlike: float = 0.8  # mean of log(1 + z^2) over distances, beyond which two are no twins
    mirror_score: float = 0.53  # least score of a pairing: people 0.51 to 1, others under 0.52
    near_tie: float = 5.0  # cost within which a rival counts, and skin or symmetry decides
    suspect_detour: float = 0.5  # logarithm at which a link's confidence falls to 1/e
    stray_centre: float = 0.5  # sizes per axis by which the centre of a false joint is off
    sure_joint: float = 0.6  # the confidence under which a joint is named as doubtful
    sure_parent: float = 0.75  # and a parent
    static: tuple[float, float] = (0.05, 0.12)  # most motion in a static trial; with extra markers
    coincident: tuple[float, float] = (0.15, 0.02)  # of the 6th nearest and the median distance
    prop_length: float = 0.25  # of the extent of body and prop: the shortest that is set apart
    whole_body: int = 12  # the fewest markers that show one: its limbs' joints
    most_points: int = 150  # that are paired as twins or linked; whole-body layouts have 133
    bone_shortness: float = 0.7  # weight of a link's log length, beside that of its log spread
    long_bone: float = 0.125  # of the body's extent: a person's forearm is 0.15, and a foot 0.11
    steady: float = 0.16  # the most standard deviation of a bone between keypoints, over its length
    bend: float = 5.5  # degrees RMS by which a limb bends at a keypoint
    long_share: float = 0.65  # of a tree's length in long links: 0.72 to 1 among keypoints
    flanked: float = 0.2  # the most share of those with a point beside them: markers have 0.3
    rigid: float = 2.0  # times the bones' deviation, up to which points share a segment
    link_margin: float = 0.15  # in log spread, by which a link beats another at odds of e to 1
    hinge_rise: float = 1.7  # cost per coordinate that a hinge saves; noise alone brings 1
    thin_rise: float = 6.0  # the same under skin, where too few markers show a ball's twist
    girths: tuple[float, ...] = (0.6, 1.2)  # spacings from a bone to its markers
    tip: float = 0.1  # spacings from a bone to the ball joint at its other end
    slants: tuple[float, ...] = (0.05, 0.3, 1.0, 3.0)  # a bone's slope to its hinge's plane
    least_width: float = 2.5  # times the noise: markers nearer to the bone do not show its twist
    central: float = 0.7  # the greatest share of a body's markers on one branch of its root
    twisting: float = 0.6  # cosine to the bone beyond which a main axis is a twist, not a bend
    one_axis: float = 0.5  # its second swing over its first, under which a joint has one axis
    wide_turn: float = 0.6  # radians RMS, from which a root's angles start with its main axis
    brief: float = 5.0  # seconds of motion, under which a skeleton gets a warning


TUNING = Tuning()
