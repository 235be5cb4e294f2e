"""The single causal filter of Leonardos et al., as published.

It corrects by the Sasaki exponential, and carries its covariance by parallel transport. It departs
from the paper in these ways:

- Eq. 6 is read as a zero covariant derivative, eq. 13 gets its missing step, and whole sums are
  transported in eq. 10-14. Curvature has geomstats' sign.
- Process noise is added to the velocity after the step, as in eq. 18, and scales with the step.
- A large correction takes more Euler steps. A link faster than half a turn a frame is stopped,
  since its speed would otherwise grow without bound.
- Limbs on different roots are filtered apart, which is exact if the roots err independently.
"""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from estimators.monocular.lifter import Lifted, Lifter, describe
from estimators.monocular.scene import Scene, build_scene
from estimators.riemannian.filter import Belief, Track, new_belief, new_work, run
from estimators.riemannian.limbs import build_limb
from estimators.riemannian.sasaki import point_along
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.recording import Recording


@dataclass
class _Memory:
    """What a filter carries from one frame to the next. Velocities are per `period`."""

    beliefs: dict[str, Belief] = field(default_factory=dict)
    roots: dict[str, Array] = field(default_factory=dict)
    time: float | None = None
    period: float | None = None


@dataclass
class PublishedEKF(Lifter):
    """One Riemannian EKF. It stays with whichever depth it first settles on, and its standard
    errors know nothing of the other.

    Attributes:
        rig: the camera and the links, as from `kinefit.rig.load_rig`.
        order: 2 for the paper's model, or 1 for a random walk of the directions.
        process_noise: the change, after one second, of a link's angular velocity (rad/s) or, in
            the first-order model, of its direction (rad). By default it suits a person.
        initial_speed: the standard deviation of the first angular velocity, rad/s.
        steps: the fewest Euler steps of the Sasaki exponential; a large correction takes more.
    """

    _: KW_ONLY
    order: int = 2
    process_noise: float | None = None
    initial_speed: float = 1.0
    steps: int = 4
    _memory: _Memory = field(default_factory=_Memory, init=False, repr=False, compare=False)

    def step(self, recording: Recording) -> Estimate:
        """The estimate of the next frame, or frames, of a stream.

        Args:
            recording: one or more frames, later than those of the last call.

        Returns:
            An estimate of those frames alone.
        """
        scene = build_scene(self.rig, recording, self._memory.roots)
        if self._memory.time is not None and scene.times[0] <= self._memory.time:
            raise InputError("a stream's times must increase; call reset() to start another")
        return describe(type(self).__name__, scene, self._filter(scene, self._memory))

    def reset(self) -> None:
        """Forget the stream, so that the next `step` starts another."""
        self._memory = _Memory()

    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        return scene, self._filter(scene, _Memory())

    def _filter(self, scene: Scene, memory: _Memory) -> Lifted:
        if self.order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {self.order}")
        self._require_positive("process_noise", "initial_speed", "steps")
        level = self.process_noise or TUNING.published_noise[self.order - 1]
        steps = np.diff(scene.times, prepend=scene.times[0] if memory.time is None else memory.time)
        period = self._period(steps, memory)
        noise = level**2 * period ** (2 * self.order - 1)
        frames, lifted = len(steps), Lifted(diagnostics={"log_likelihood": np.zeros(len(steps))})
        for name, root in scene.roots.items():
            lifted.joints[name], memory.roots[name] = root.position, root.position[-1]
            if not (links := scene.below(name)):
                continue
            if name not in memory.beliefs:
                memory.beliefs[name] = self._first_belief(scene, name, period)
            limb = build_limb(scene, links, root)._replace(step=steps / period)
            shape = (frames, len(links), 3)
            track = Track(np.empty(shape), np.empty(shape), np.empty(frames))
            work = new_work(len(links))
            run(limb, memory.beliefs[name], self.order, noise, int(self.steps), work, track)
            lifted.diagnostics["log_likelihood"] += track.likelihood
            for i, link in enumerate(links):
                lifted.joints[link.child] = track.joints[:, i]
                lifted.variance[link.child] = track.variance[:, i]
        memory.time = scene.times[-1]
        return lifted

    def _period(self, steps: Array, memory: _Memory) -> float:
        """The unit of time, as in the paper one frame: the first step that the filter meets."""
        if memory.period is None and steps.any():
            memory.period = float(steps[steps > 0][0])
            for belief in memory.beliefs.values():  # from one frame, which left velocities alone
                rates = np.flatnonzero(np.arange(len(belief.covariance) - 3) % 4 > 1)
                belief.covariance[rates, rates] *= memory.period**2
        return memory.period or 1.0

    def _first_belief(self, scene: Scene, root: str, period: float) -> Belief:
        links = scene.below(root)
        belief = new_belief(len(links))
        speed = (self.order - 1) * self.initial_speed * period
        directions = scene.first_directions()
        for i, link in enumerate(links):
            point_along(belief.axes[i], tuple(directions[link.child]))
            std, own = self.rig.initial_noise / link.length, slice(4 * i, 4 * i + 4)
            belief.covariance[own, own] = np.diag([std, std, speed, speed]) ** 2
        return belief
