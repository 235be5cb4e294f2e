"""What is known of skin, and of where joints lie beneath it, before any recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SkinPrior:
    """Fitted by `experiment=skin_prior`, on the bone data of Cereatti et al. (J Biomech 62, 2017)
    and on OpenSim's example sessions.

    Lengths are in reaches: a joint's reach is its distance to the farthest marker or joint of its
    two segments, about 0.4 m at a human knee. Each is a standard deviation per axis. A cluster's
    distance from a joint is that of its middle, or of its nearest marker if that is farther.
    """

    # A cluster's motion on its bone: in any pose, and per rad of the joints at either end
    shift: float = 0.0074  # reaches
    shift_slide: float = 0.038
    turn: float = 0.018  # rad, across the bone
    turn_slide: float = 0.00012  # at one reach from the joint
    falloff: float = 6.6  # the power of that distance by which it falls
    twist: float = 0.033  # rad, about the bone
    twist_slide: float = 0.081
    # The gap that this opens between a joint's two sides
    gap: float = 0.008  # reaches, in each pattern of the joint's motion
    gap_slide: float = 0.037  # reaches per rad
    # The body's shape
    nearness: float = 0.12  # reaches from a joint to the markers that face each other across it
    girth: float = 0.18  # reaches from a bone to its markers; the median, not a deviation
    girth_spread: float = 0.26  # of its logarithm, from bone to bone
    roundness: float = 0.27  # the same from marker to marker
    slant: float = 0.093  # of the cosine between a bone and the axis about which it swings
    # The share of the variance of `shift`, `turn` and `twist` that is new in each repetition
    wobble: float = 0.29


SKIN = SkinPrior()
