"""Places a map's labels so that none covers another, or a marker."""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from spatial_ops.report.lettering import width_of
from spatial_ops.streets.drawing import StreetName

_GAPS = (0.5, 1.1)  # Between a label and its point, in text heights. The wider is for a crowded place.
_HALF_HEIGHT = 0.62
_MOST_RINGS, _TURNS = 12, 12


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


def plain_name(name: str) -> str:
    """Without the kind of school."""
    for ending in (" School", " Elementary", " Middle", " High", " ES", " MS", " HS"):
        name = name.removesuffix(ending)
    return name


def short_name(name: str) -> str:
    name = plain_name(name)
    return name if len(name) <= 22 else name[:21] + "…"


class Labeller:
    def __init__(self, width: float, height: float, size: float, markers: Iterable[tuple[float, float, float]]) -> None:
        """`markers` are circles to keep clear: x, y and radius."""
        self.frame = Box(0, 0, width, height)
        self.size = size
        self.taken = [Box(x - radius, y - radius, x + radius, y + radius) for x, y, radius in markers]

    def place(self, text: str, x: float, y: float) -> Label | None:
        """Beside the point: above it for choice. None where there is no room."""
        half_width = width_of(text, is_bold=True) * self.size / 2
        half_height = _HALF_HEIGHT * self.size
        beside: list[tuple[float, float]] = []
        for gap in _GAPS:
            across, up = half_width + gap * self.size, half_height + gap * self.size
            beside += [(0, -up), (0, up), (across, 0), (-across, 0)]
            beside += [(side * half_width, rise * up) for rise in (-1, 1) for side in (1, -1)]
        for dx, dy in beside:
            box = Box(x + dx - half_width, y + dy - half_height, x + dx + half_width, y + dy + half_height)
            if self._is_free(box):
                self.taken.append(Box(box.left - 2, box.top - 2, box.right + 2, box.bottom + 2))
                return Label(text, round(x + dx), round(y + dy), round(2 * half_width))
        return None

    def keep_clear(self, left: float, top: float, right: float, bottom: float) -> None:
        self.taken.append(Box(left, top, right, bottom))

    def mark(self, x: float, y: float, radius: float, clear: float) -> tuple[int, int]:
        """The nearest free place for a circle that is at least `clear` from the point; or else the point itself."""
        for distance, turn in product(range(_MOST_RINGS), range(_TURNS)):
            away = clear + distance * radius
            angle = 2 * math.pi * turn / _TURNS
            to_x, to_y = x + away * math.sin(angle), y - away * math.cos(angle)
            if self._is_free(box := Box(to_x - radius, to_y - radius, to_x + radius, to_y + radius)):
                self.taken.append(box)
                return round(to_x), round(to_y)
        return round(x), round(y)

    def takes(self, name: StreetName, size: float) -> bool:
        """Whether there is room for a name that runs at an angle. If so, it is now taken."""
        steps = math.ceil(width_of(name.text, is_bold=True) / 2)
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
