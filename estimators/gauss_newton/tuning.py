"""The estimator's tuned constants. A misfit is a squared residual in units of the noise."""

import math
from dataclasses import dataclass

import numpy as np

from kinefit.parts import Joint


@dataclass(frozen=True)
class Tuning:
    """None is fitted to data: each is a judgement, for the reason given, that `trust` checks."""

    # Iteration
    rounds: int = 8  # at most, of a loop that goes on until it settles; two or three are usual
    linear_step: float = 0.1  # rad or m over which a linearisation holds, to about its square
    longest_turn: float = 1.0  # rad in one iteration; no linearisation holds further
    tolerance: float = 1e-3  # least gain a state, plus this share of the cost; the paper's is 1%
    limit_softness: float = 0.005  # standard deviation of passing a limit, as a share of the range
    fair_start: float = 6.0  # times the last frame's cost, below which extrapolation is trusted
    # Gating and reinitialisation
    gate: float = 8.0  # standard deviations; marks lost tracking even where nothing is rejected
    swap_gain: float = 0.15  # share of two markers' squared distances that a true exchange leaves
    recent: float = 0.11  # s; a longer gap leaves the prediction too loose to judge by
    explained: float = 16.0  # misfit (4 standard deviations) that needs no better pose
    first_patience: int = 40  # fruitless attempts at the first pose, of which nothing is known
    patience: int = 15  # fruitless attempts at a later one
    budget_per_frame: float = 0.05  # attempts that each frame adds to `budget`
    # Process and measurement noise
    crossover: float = 4 * math.pi  # rad/s (2 Hz) where minimum jerk has the random walk's spectrum
    step_margin: float = 2.0  # a seen coordinate's variance in a frame, over its mean squared step
    jerk_frames: int = 150  # frames, about a stride, on which the level of jerk is tried
    enough_samples: int = 20  # a sensor with fewer, such as a held posture, keeps its stated noise
    least_noise: float = 1e-7  # sensor's unit; where online EM stops on noise-free data
    # Smoothing
    overlap: int = 8  # frames added at each end of a stretch that is done again, to settle in
    in_view: float = 0.9  # share of the usual number of sensors, which shows the whole pose
    out_of_view: float = 0.5  # share below which the pose must be found anew
    settling: int = 32  # frames in which a filter finds the pose; fewer teach it nothing of motion
    filter_block: float = 2  # MB of covariances, which stay in the processor's cache
    smoother_block: float = 192  # MB of covariances, which bounds the memory
    look_ahead: float = 1 / 8  # share of a smoothed block that is only there to inform the rest
    # The fast tracker
    fast_least_frames: int = 64  # in a stretch; fewer show too little of the spectrum
    fast_block: int = 4096  # frames at most that share a spectrum, and the processor's cache
    fast_margin: float = 1.0  # s at each end of a block, in which the smoothers settle
    fast_reach: float = 0.6  # rad or m, the deviation of a prior that holds a pose near its start
    fast_noisy: float = 0.12  # rad or m of its white part; the filter bridges a worse frame better
    fast_settled: float = 0.03  # rad or m; a smaller step leaves an error of about its square
    fast_jump: float = 0.2  # m, rad, or half rad of a ball, off the neighbours' line; beyond noise
    fast_jitter: float = 0.1  # share by which a step of time may differ from the usual one
    wiener_cutoff: float = 12.0  # Hz, above which people's motion has little power
    wiener_bands: int = 3  # from there down, an octave each; more gain nothing on simulated people
    wiener_skin_bands: int = 5  # where most noise is not white, since skin wobbles slowly too
    wiener_floor: float = 0.3  # standard errors added to a band's power; 0.3 to 2 differ by 10%
    wiener_window: float = 4.0  # independent samples over which a burst of power is judged
    wiener_burst: float = 3.0  # times the noise's power, which chance seldom adds over that window
    # Calibration
    coarse_rate: float = 15.0  # Hz of the coarse passes, which still follow brisk motion
    coarse_frames: int = 400  # their least length, in frames
    most_coarse_frames: int = 4000  # in calibration: twice the most keyframes that it can use
    excerpt: int = 100  # of those frames in a row, so that the pose is seldom searched for
    settled: float = 0.15  # change in the logarithm of the noise that needs no further round
    vague: float = 20.0  # times the noise; constants so doubtful, that fit so badly, are no start
    keyframe_work: float = 1e9  # coordinates x constants^2 x keyframes, which bounds the time
    few_keyframes: int = 240  # more are used only if they are not redundant
    redundant: float = 3.0  # keyframes that repeat one error
    pose_damping: float = 30.0  # times that prior's information, on the steps that fit a keyframe
    refinement_steps: int = 4  # in a round; rounds repeat as the noise settles
    least_damping: float = 0.003  # on the poses' movement, in units of `far_turn`
    stiff: float = 1.0  # damping from which the cost is rough, and only a large gain worth a step
    small_gain: float = 5e-5  # share of the cost that is worth a step
    large_gain: float = 5e-3  # the same under stiff damping
    far_gain: float = 0.2  # share of the cost; a step that gains more shows the constants are off
    stray: float = 8.0  # times the usual cost of a keyframe, which only a wrong pose reaches
    white: float = 1.25  # correlation time, in keyframes, that chance alone can give
    absorbed: float = 4.0  # the skin's variance over its residual's, since poses absorb most of it
    jackknife_blocks: int = 8  # stretches of time, each long enough to be nearly independent
    mostly_spurious: float = 0.6  # share of a direction's information that leaves it to its prior
    firmness: float = 3.0  # of the hold on those directions, over their apparent information
    slight: float = 0.02  # information, as a share of the prior's, too small to be worth judging
    slide: float = 0.005  # prior of a soft-tissue term, per rad, as a share of the body's size
    # Skin, beside the fitted `SkinPrior`
    least_slide: float = 0.0005  # reaches (0.2 mm at a knee); cameras err by less, and skin by more
    pose_regressors: int = 3  # main components of the neighbouring joints' swings in that test
    compared_markers: int = 6  # of one segment; more tell little that these do not
    play: float = 0.04  # rad that a hinge gives off its axis: the spread of the bone data's knees
    # Share of their noise, so that soft joints hardly bend a cluster; and where there is none
    firm_markers: tuple[float, float] = (0.1, 0.5)
    nearest_cluster: float = 0.34  # reaches from its joint: the nearest lab's in the bone data
    slight_gap: float = 0.3  # share of a gap's noise; a slope that adds less is left out
    skin_keyframes: int = 64  # they count as one, so need only span the motion
    skin_gain: float = 0.3  # cost worth a step, over the root of the joints' count; under an error
    skin_settled: float = 1.0  # standard errors that a constant may move in the last round
    shape_samples: int = 2048  # for the moments of one bone's two ends
    shape_sweeps: int = 3  # of expectation propagation, after which centres hardly move
    shape_freedom: float = 4.0  # of Student's t on a marker's depth, for wands and bony points
    odd_shape: float = 0.05  # weight of a segment that is no limb, or of a joint that twists
    asymmetry: float = 0.025  # share of a bone's length by which its twin differs: 1 cm in a thigh
    marker_size: float = 0.02  # reaches; no marker is placed better, or lies nearer to a bone
    # Errors and warnings
    persistence_lag: float = 0.03  # s; noise is forgotten by then, and soft tissue is not
    negligible_persistence: float = 0.15  # share of the residual; chance alone gives less
    error_rate: float = (
        20.0  # Hz at which slowly changing errors are kept, on straight lines between
    )
    vague_angle: float = math.radians(20)  # standard error of an angle that is of no use
    still: float = math.radians(2)  # spread of an angle that noise alone can give
    unlearned: float = 0.9  # share of a constant's prior standard deviation that is left
    poor_fit: float = 0.04  # marker RMS, as a share of the markers' spread, beyond any skin's
    long_blackout: float = 0.25  # s with nothing seen, in which a limb can go anywhere

    # What follows from those
    @property
    def halvings(self) -> int:
        """Of a step, in a line search: until it is below the tolerance."""
        return math.ceil(-math.log2(self.tolerance))

    @property
    def hessian_reuse(self) -> float:
        """Travel over which a Hessian is kept. A variance errs by the step, not by its square."""
        return self.linear_step / 2

    @property
    def abrupt(self) -> float:
        """Share of the gate's misfit by which a fault moves a residual at once: more than noise."""
        return self.explained / self.gate**2

    @property
    def by_chance(self) -> float:
        """The probability that noise alone goes beyond `explained`."""
        return math.erfc(math.sqrt(self.explained / 2))

    @property
    def budget(self) -> float:
        """Attempts that fruitless restarts may spend: those of one search at its longest."""
        return 20.0 * self.patience

    @property
    def horizon(self) -> float:
        """Seconds over which an unseen coordinate's random walk matches the motion: one period."""
        return math.tau / self.crossover

    @property
    def far_turn(self) -> float:
        """The scale of a turn in damping, in radians: the default prior of a joint's angle."""
        return float(np.asarray(Joint("any", "R").std).max())

    @property
    def longest_bridge(self) -> float:
        """Seconds between two samples that a spline may span: a period of the fastest motion."""
        return 1 / self.wiener_cutoff

    @property
    def worth_bridging(self) -> float:
        """The share of missing samples from which frames no longer show the whole pose."""
        return 1 - self.in_view


TUNING = Tuning()
