"""The tuned constants of template fitting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set by trial on the recordings that `experiment=human` lists as tuned on.

    Costs are negative logarithms of odds, and lengths are in metres.
    """

    # Sizing.
    keyframes: int = 24
    effective_frames: float = 10.0  # what they are worth, since skin moves alike in like poses
    far: float = 0.05  # the median distance of samples from the fit at which it is refused
    whole_std: float = 0.1  # relative, of the body's size
    segment_std: float = 0.06  # relative, of a segment on both sides alike, and of each dimension
    along_skin: float = 0.06  # the standard deviation of a marker's place along the skin
    unnamed_std: float = 0.01  # added to that of a landmark which was found by shape
    knee_play: tuple[float, float] = (0.14, 0.26)  # radians of a ball knee's adduction and rotation
    # Of a marker's place from the static trial: on the pelvis, whose frame the markers define, and
    # on a leg, where skin sits otherwise in motion.
    static_std: tuple[float, float] = (0.001, 0.008)
    upright: float = 0.45  # radians from the vertical, within which a leg is standing

    # The cost of a match.
    cluster_std: float = 0.035  # a template's marker that is placed less surely is no landmark
    landmark_label: float = 9.0  # saved by a marker on the landmark that its label names
    segment_label: float = 5.0  # and elsewhere on that segment
    label_trust: float = 0.35  # what labels are worth when whole matches are compared
    rare: float = 0.03  # markers that a segment bears where none is expected
    clutter: float = 0.3  # markers that are on no body, per cubic metre
    tails: float = 6.0  # Student's degrees of freedom about a landmark
    skin_tails: float = 3.0  # and about the skin, which wands stand off from
    skin_motion: float = 0.012  # how far a marker moves on its segment
    adrift: float = 0.03  # a marker that moves further is likelier on no body
    scatter_weight: float = 4.0  # of the logarithm of that movement
    loose_weight: float = 0.3  # of two markers on one segment whose distance changes
    prop: float = 1.0  # saved by two rigid markers on no body, over their cost on far segments
    pairing: float = 2.0  # of a landmark that is marked on one side only
    bare_link: float = 7.0  # of a bare pelvis between marked limbs; twice that for a thorax
    cluster_size: float = 0.07  # markers so close repeat each other's evidence
    matched_frames: float = 3.0  # what any number of frames is worth

    # The search.
    most_markers: int = 200
    widest_gap: float = 0.7  # between a person's neighbouring markers
    sizes: tuple[float, float] = (0.5, 1.3)  # that it starts from: people of 0.9 to 2.3 m
    wide_blur: float = 0.11  # added to every standard deviation as annealing starts from a guess
    near_blur: float = 0.045  # or from a rough match
    fine_blur: float = 0.012  # and as it ends
    rounds: int = 7  # of each annealing
    damping: float = 3.0  # of a step, per square radian or metre
    population: int = 8  # hypotheses that survive a generation, and the mutants of each
    part_effort: int = 3  # times as many finalists where only a part of a body is marked
    generations: int = 2
    mutation: float = 0.35  # the chance that a mutant has a limb posed anew
    distinct: float = 0.08  # the share of markers that two survivors must differ in
    crowding: float = 10.0  # cost of the logarithm of the better hypotheses with as many limbs
    compared_frames: int = 8  # in which finalists are judged

    # Accepting a match. A gain is the cost that a marker saves by its geometry, in the mean.
    # It is strong from the first of these, good from the second, and weak from the third.
    gains: tuple[float, float, float] = (12.0, 9.9, 7.5)
    clear_margin: float = 6.0  # by which a match must win to be beyond doubt
    fewest_named: int = 4  # labels that mean something, to start from them
    least_share: float = 0.55  # of the markers, by weight, that must be on the body
    least_size: float = 0.3  # over the template's; a newborn is about this
    still: float = 0.002  # how much distances change in a trial with no motion
    fewest_still: float = 14.0  # markers, by weight, that a nameless part needs in such a trial
    several: int = 20  # labels that repeat under other prefixes, to be taken for several people


TUNING = Tuning()
