"""Which pixels of a picture are taken, so that labels keep clear of each other."""

import math
from collections.abc import Iterable

import numpy as np

# Left, top, right, bottom, in pixels.
Box = tuple[float, float, float, float]
CELL = 2


class CollisionGrid:
    """A coarse raster: a test costs the same however many labels there are."""

    def __init__(self, width: int, height: int) -> None:
        self._taken = np.zeros((height // CELL + 1, width // CELL + 1), dtype=bool)

    def is_free(self, boxes: Iterable[Box]) -> bool:
        return not any(self._cells(box).any() for box in boxes)

    def take(self, boxes: Iterable[Box]) -> None:
        for box in boxes:
            self._cells(box)[:] = True

    def _cells(self, box: Box) -> np.ndarray:
        left, top, right, bottom = box
        return self._taken[
            max(int(top // CELL), 0) : max(math.ceil(bottom / CELL), 0),
            max(int(left // CELL), 0) : max(math.ceil(right / CELL), 0),
        ]


def covering(x: float, y: float, width: float, height: float, angle: float = 0.0) -> list[Box]:
    """Upright boxes that together cover one turned about its centre by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    count = 1 if abs(sin) < 1e-3 else max(math.ceil(width / max(height / 2, 3)), 1)
    piece = width / count
    across = (piece * abs(cos) + height * abs(sin)) / 2
    down = (piece * abs(sin) + height * abs(cos)) / 2
    shifts = [(number + 0.5) * piece - width / 2 for number in range(count)]
    centres = [(x + shift * cos, y + shift * sin) for shift in shifts]
    return [(x - across, y - down, x + across, y + down) for x, y in centres]
