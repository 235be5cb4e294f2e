"""The tuned constants of template fitting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set by trial on the recordings that `experiment=human` lists as tuned on."""

    keyframes: int = 40  # fitted at most
    effective_frames: float = 10.0  # what they are worth: skin moves alike in like poses
    landmark_std: float = 0.025  # metres; a marker placed less surely is a wand or in a cluster
    worst_strain: float = 3.0  # RMS standard deviations from the prior; people come out below 1
    far: float = 0.08  # metres from the fit
    most_far: float = 0.2  # the share of samples that may be so far
    whole_std: float = 0.1  # relative, of the body's size
    segment_std: float = 0.05  # relative, of a segment on both sides alike
    dimension_std: float = 0.06  # relative, of each of its three dimensions

    # The match. Costs are negative logarithms of odds.
    cluster_std: float = 0.035  # metres; a template's marker placed less surely names no landmark
    landmark_label: float = 9.0  # cost saved on the landmark that a label names
    segment_label: float = 5.0  # and elsewhere on its segment
    rare: float = 0.03  # markers that a segment bears where none is expected
    clutter: float = 0.3  # markers that are on no body, per cubic metre
    tails: float = 6.0  # Student's degrees of freedom about a landmark
    skin_tails: float = 3.0  # and about the skin, which wands stand off from
    longest_wand: float = 0.12  # metres
    skin_motion: float = 0.01  # metres that a marker moves on its segment
    scatter: float = 0.012  # metres of that movement, from which it costs
    adrift: float = 0.03  # metres; a marker that moves more is likelier on no body
    astray: float = 0.15  # metres; a sample so far off is another marker's, and costs no more
    scatter_weight: float = 4.0  # of the logarithm of that movement
    loose_weight: float = 0.6  # of two markers on one segment whose distance changes
    reach: float = 0.04  # change of distance that a metre between two partners counts as
    asymmetry: float = 0.7  # cost of each marker that a limb has more than its twin
    one_sided: float = 4.0  # and the most that this comes to
    size_std: float = 0.11  # relative, of a person's size
    tall_std: float = (
        0.09  # a further one above the template's, since giants are rarer than children
    )
    proportion_std: float = 0.06  # relative, of each proportion
    sizes: tuple[float, float] = (0.5, 1.3)  # over the template's: 0.9 to 2.3 m tall
    limit_std: float = 0.05  # radians past an angle's range that cost as one standard deviation
    wide_blur: float = 0.11  # metres, as annealing starts
    near_blur: float = 0.045
    fine_blur: float = 0.012  # as it ends
    damping: float = 3.0  # per square radian or metre
    longest_step: float = 0.6  # radians
    rounds: int = 7  # of each annealing
    seeds: int = 2  # stretched frames that the search starts from, beside two others
    survivors: int = 8  # hypotheses in a generation
    mutants: int = 8  # of each
    mutation: float = 0.35  # the chance that a mutant has a limb posed anew
    retries: int = 3  # further searches from random starts, while they help
    random_postures: int = 12  # in each
    convincing_gain: float = 12.0  # cost saved a marker, beyond which there is no retry
    widest_gap: float = 0.7  # metres between a person's neighbouring markers
    generations: int = 2
    finalists: int = 6  # hypotheses that are compared on several frames
    part_effort: int = 4  # times as many of those, unless a whole body leads
    compared_frames: int = 8
    matched_frames: float = 3.0  # what any number of frames is worth to the match
    distinct: float = 0.08  # the share of markers that two hypotheses must differ in
    crowding: float = 10.0  # cost of the logarithm of the better hypotheses with as many limbs
    pairing: float = (
        2.0  # cost of a landmark whose twin is unmarked, and what is saved if it is marked
    )
    cluster_size: float = 0.07  # metres within which markers repeat each other's evidence
    bare_link: float = 7.0  # cost of a bare pelvis between marked limbs; twice that for a thorax
    split: float = 0.2  # what a joint between two rigid markers costs, over their being apart
    prop: float = 1.0  # what rigidity saves two markers on no body, over what it costs two apart
    sampled_frames: int = 100  # that show the markers' rigidity
    fewest_samples: int = 8  # of those that must show two markers together
    most_markers: int = 200
    fewest_named: int = 4  # labels that mean something, to start from them
    label_trust: float = 0.35  # what labels are worth when whole matches are compared
    # What it must save with no labels: on two segments, on a part, and on a whole body.
    least_gain: tuple[float, float, float] = (12.0, 9.9, 7.5)
    most_scatter: float = 0.014  # metres that a nameless part's markers may move on their segments
    least_share: float = 0.55  # of the markers, by weight, that must be on the body
    least_size: float = 0.3  # over the template's; a newborn is about this
    good_gain: float = 9.5  # cost that a marker saves in a match of a person; most save 10 to 14
    most_doubtful: float = 0.12  # the share of markers overruled or unused that starts a search
    swap_margin: float = 12.0  # by which a mirror image, or exchanged sides, must win
    still: float = 0.002  # metres by which distances change in a trial with no motion
    fewest_still: float = 14.0  # markers, by weight, that a nameless part needs in such a trial
    clear_margin: float = 6.0  # by which a match must win to go without a warning
    several: int = 20  # labels that repeat under other prefixes, to be taken for several people
    along_skin: float = 0.06  # metres, the standard deviation of a marker along the skin
    unnamed_std: float = 0.01  # metres added to a landmark that was found by shape
    skin_noise: float = 0.006  # metres, as in the template
    slipped: float = 0.01  # metres by which a distance may differ in the static trial
    # Metres, of a marker's place from the static trial: on the pelvis, whose frame the markers
    # define, and on a leg, where skin sits otherwise in motion.
    static_std: tuple[float, float] = (0.001, 0.008)
    upright: float = 0.45  # radians from the vertical, within which a leg is standing
    knee_play: tuple[float, float] = (0.14, 0.26)  # radians of a ball knee's adduction and rotation


TUNING = Tuning()
