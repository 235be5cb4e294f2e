"""Where a table's frames end, and a footer or another table begins."""

from collections.abc import Callable, Sequence

from kinefit.errors import listed

_MOST_STEPS = 20  # usual steps of the clock between a frame and the next


class Footer:
    """Follows a table's rows, and tells which of them are not its own.

    A foreign row comes after a blank line or a row of text, or is much narrower than a frame.
    One whose first cell carries on the table's clock is always a frame.
    """

    def __init__(self, number: Callable[[str], float | None], header: Sequence[list[str]]) -> None:
        self._number, self._header = number, header
        self._frames: list[list[str]] = []  # the last two
        self._blank = self._text = self._retitled = False
        self._lines: list[int] = []
        self._shown: list[str] = []

    def frame(self, cells: list[str]) -> None:
        """Note a row that was read."""
        self._frames = [*self._frames[-1:], cells]
        self._blank = self._text = self._retitled = False

    def blank(self) -> None:
        """Note a blank line."""
        self._blank = True

    def text(self, cells: list[str]) -> None:
        """Note a row of text, which may title another table."""
        titles = [cell.strip() for cell in cells[: _width(cells)]]
        self._text = True
        if self._frames and 2 * len(titles) > _width(self._frames[-1]):
            self._retitled = titles not in self._header

    def claims(self, line: int, cells: list[str], sound: bool) -> bool:
        """Whether a row is foreign; `sound` says whether its cells would pass for a frame's."""
        if not self._frames or (sound and not (self._blank or self._text)) or self._goes_on(cells):
            return False
        narrow = 2 * _width(cells) <= max(map(_width, self._frames))
        if sound:
            foreign = self._retitled or (narrow and (self._text or self._has_clock()))
        else:
            apart = self._blank or self._text or narrow
            foreign = (
                self._retitled
                or (apart and not self._has_number(cells[0]))
                or (narrow and self._text)
            )
        if foreign:
            self._lines.append(line)
            self._shown = self._shown or [cell.strip()[:20] for cell in cells[: _width(cells)]]
        return foreign

    def warnings(self) -> list[str]:
        """What was passed over."""
        if not self._lines:
            return []
        return [
            f"{len(self._lines)} line(s) of a footer or another table were not read, "
            f"first line {self._lines[0]}: {listed(self._shown, 4)}"
        ]

    def _step(self, earlier: list[str], later: list[str]) -> float:
        first, second = self._number(earlier[0]), self._number(later[0])
        return float("nan") if first is None or second is None else second - first

    def _has_number(self, cell: str) -> bool:
        return bool(cell.strip()) and self._number(cell) is not None

    def _has_clock(self) -> bool:
        return self._step(self._frames[0], self._frames[-1]) > 0

    def _goes_on(self, cells: list[str]) -> bool:
        usual = self._step(self._frames[0], self._frames[-1])
        step = self._step(self._frames[-1], cells)
        return not self._retitled and 0 < step <= _MOST_STEPS * usual


def _width(cells: list[str]) -> int:
    """The cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)
