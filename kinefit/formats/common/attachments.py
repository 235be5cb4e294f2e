"""What a file holds beside its trajectories: marked events, force plates and frame numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kinefit.recording import ForcePlate, Mark


@dataclass(frozen=True)
class Attachments:
    """These as the file has them, on its own clock and in its own unit of length.

    Attributes:
        rate: the file's frames a second, which its clock rests on.
        first_frame: the number of its first frame.
        events: each with the name of its subject, which may be empty.
        plates: with moments in newtons times the unit of length.
    """

    rate: float = 0.0
    first_frame: int | None = None
    events: Sequence[tuple[Mark, str]] = ()
    plates: Sequence[ForcePlate] = ()

    def converted(self, metres: float, rate: float | None, subject: str | None) -> dict[str, Any]:
        """The fields of a `Recording`, for a file read in this unit, and at this rate if any."""
        if not self.rate > 0:  # nothing ties the events and the forces to the frames
            return {"first_frame": self.first_frame}
        pace = self.rate / (rate or self.rate)
        wanted = (subject or "").rstrip(":").casefold()
        return {
            "first_frame": self.first_frame,
            "events": [
                event._replace(time=pace * event.time)
                for event, owner in self.events
                if not (wanted and owner) or owner.casefold() == wanted
            ],
            "plates": [
                ForcePlate(pace * times, force, metres * moment, metres * corners)
                for times, force, moment, corners in self.plates
            ],
        }
