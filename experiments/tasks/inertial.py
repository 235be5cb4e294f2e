"""The leaderboard's inertial track, with a simulation, OpenSense's example and nameless sensors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from experiments.datasets import inertial, real
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context


@dataclass
class InertialSensors(Comparison):
    """Of the real files it uses those that are at hand.

    Attributes:
        seconds: of the simulated walk in a circle.
        time_constants: of the complementary filter, which gets its best on each recording.
        stride: OpenSense, which is slow, is given one frame in so many.
        walks: marker recordings whose segments stand in for nameless sensors.
    """

    seconds: float = 30.0
    time_constants: Sequence[float] = inertial.TIME_CONSTANTS
    stride: int = 10
    walks: Sequence[str] = (
        *("subject01_walk1.trc", "subject02_running.trc", "rajagopal_walk.trc"),
        *("02_01.c3d", "02_02.c3d", "02_03.c3d", "07_01.c3d", "07_12.c3d", "Vicon_PlugInGait.c3d"),
    )

    def __post_init__(self) -> None:
        self.at_least(seconds=1, time_constants=0.001, stride=1)

    def contests(self, context: Context) -> Iterator[Contest]:
        shared, constants = context.shared, self.time_constants
        for name, trials in {
            "simulated": [inertial.simulated(context.seed, self.seconds, constants)],
            "inertial, lone": inertial.sticks(shared, constants),
            "inertial, worn": inertial.beside_vicon(shared, self.stride),
            "inertial, against OpenSense": inertial.opensense_example(shared, self.stride),
            "people": map(inertial.as_nameless_sensors, real.recordings(shared, *self.walks)),
        }.items():
            yield Contest("inertial", name, [*trials])
