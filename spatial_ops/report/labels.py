"""Places a map's labels so that none covers another, or a marker."""

import math
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from spatial_ops.streets.drawing import StreetName

_GAP = 0.5  # Between a label and its point, in text heights.
_HALF_HEIGHT = 0.62


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


class Label(NamedTuple):
    text: str
    x: int  # Its middle.
    y: int
    width: int  # The page stretches the text to this, so the place holds in any font.


def short_name(name: str) -> str:
    for ending in (" School", " Elementary", " Middle", " High", " ES", " MS", " HS"):
        name = name.removesuffix(ending)
    return name if len(name) <= 22 else name[:21] + "…"


def _width(text: str) -> float:
    """In text heights, for a bold sans-serif."""

    def of(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw%…":
            return 0.92
        return 0.32 if letter in " .,'-Iijlft" else 0.7 if letter.isupper() else 0.58

    return sum(map(of, text))


class Labeller:
    def __init__(self, width: float, height: float, size: float, markers: Iterable[tuple[float, float, float]]) -> None:
        """`markers` are circles to keep clear: x, y and radius."""
        self.frame = Box(0, 0, width, height)
        self.size = size
        self.taken = [Box(x - radius, y - radius, x + radius, y + radius) for x, y, radius in markers]

    def place(self, text: str, x: float, y: float) -> Label | None:
        """Beside the point: above it for choice. None where there is no room."""
        half_width = _width(text) * self.size / 2
        half_height = _HALF_HEIGHT * self.size
        across = half_width + _GAP * self.size
        up = half_height + _GAP * self.size
        beside = [(0, -up), (0, up), (across, 0), (-across, 0)]
        beside += [(side * half_width, rise * up) for rise in (-1, 1) for side in (1, -1)]
        for dx, dy in beside:
            box = Box(x + dx - half_width, y + dy - half_height, x + dx + half_width, y + dy + half_height)
            if self._is_free(box):
                self.taken.append(Box(box.left - 2, box.top - 2, box.right + 2, box.bottom + 2))
                return Label(text, round(x + dx), round(y + dy), round(2 * half_width))
        return None

    def takes(self, name: StreetName, size: float) -> bool:
        """Whether there is room for a name that runs at an angle. If so, it is now taken."""
        steps = math.ceil(_width(name.text) / 2)
        dx, dy = (size * along(math.radians(name.degrees)) for along in (math.cos, math.sin))
        half = _HALF_HEIGHT * size
        middles = [(name.x + step * dx, name.y + step * dy) for step in range(-steps, steps + 1)]
        boxes = [Box(x - half, y - half, x + half, y + half) for x, y in middles]
        if is_free := all(map(self._is_free, boxes)):
            self.taken += boxes
        return is_free

    def _is_free(self, box: Box) -> bool:
        is_inside = min(box.left, box.top, self.frame.right - box.right, self.frame.bottom - box.bottom) >= 0
        return is_inside and not any(map(box.meets, self.taken))
