"""Fits a level to two sheets: its lists grow until there is no more room, and the map takes what is left."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from spatial_ops.report.packet.blocks import Block, Text

Lengths = dict[str, int]  # Of the lists, by name.
SHEET_MM = 250  # Within both A4 and Letter.
_LARGER = (1.15, 1.08)  # Scales of the text, where all that there is to say leaves room.
_SMALLER = tuple(round(0.96**step, 3) for step in range(20))  # Where the least does not fit.


class Passage(NamedTuple):
    blocks: Callable[..., Iterable[Block]]
    lists: Sequence[str] = ()  # It takes the length of each.
    follows_the_map: bool = False
    opens_the_second_sheet: bool = False  # For choice.


class Wants(NamedTuple):
    """Each is at least the one before."""

    least: Lengths
    needed: Lengths  # Worth a smaller map.
    all: Lengths


class MapRoom(NamedTuple):
    """In millimetres."""

    least: float = 0
    wanted: float = 0
    most: float = 0


class Sheets(NamedTuple):
    before_map: list[Block]
    map_mm: float
    after_map: list[Block]
    second: list[Block]
    scale: float
    lengths: Lengths


class Fitter:
    def __init__(self, sections: Sequence[Passage], on_both: Text, legend: Text, map_mm: MapRoom) -> None:
        self.sections = sections
        self.on_both = on_both
        self.legend = legend
        self.map_mm = map_mm
        self._blocks = cache(lambda place, *lengths: list(sections[place].blocks(*lengths)))
        self._height = cache(lambda block, scale: block.height(scale))

    def fitted(self, wants: Wants) -> Sheets:
        for scale in _LARGER:
            if layout := self._laid_out(wants.all, scale, self.map_mm.wanted):
                return layout
        for scale in _SMALLER:
            if layout := self._laid_out(wants.least, scale, self.map_mm.least):
                layout = self._grown(layout, wants.needed, self.map_mm.least)
                return self._grown(layout, wants.all, min(layout.map_mm, self.map_mm.wanted))
        return self._split(wants.least, _SMALLER[-1])[0]._replace(map_mm=self.map_mm.least)  # It runs over.

    def _grown(self, layout: Sheets, most: Lengths, map_mm: float) -> Sheets:
        """Each list takes one more item in turn, so that none crowds out the others."""
        growing = list(most)
        while growing := [name for name in growing if layout.lengths[name] < most[name]]:
            for name in list(growing):
                if longer := self._laid_out(layout.lengths | {name: layout.lengths[name] + 1}, layout.scale, map_mm):
                    layout = longer
                else:
                    growing.remove(name)
        return layout

    def _laid_out(self, lengths: Lengths, scale: float, map_mm: float) -> Sheets | None:
        for layout in self._split(lengths, scale):
            if layout.map_mm >= map_mm and self._mm([self.on_both, *layout.second], scale) <= SHEET_MM:
                return layout._replace(map_mm=min(layout.map_mm, self.map_mm.most))
        return None

    def _split(self, lengths: Lengths, scale: float) -> list[Sheets]:
        """The ways to break the sheets, the best first: between sections, and near the usual place."""
        parts = [self._blocks(place, *map(lengths.get, one.lists)) for place, one in enumerate(self.sections)]
        blocks = [block for part in parts for block in part]
        starts = [0, *accumulate(map(len, parts))]
        at_map = next(start for start, one in zip(starts, self.sections, strict=False) if one.follows_the_map)
        usual = next(start for start, one in zip(starts, self.sections, strict=False) if one.opens_the_second_sheet)
        breaks = [at for at in range(at_map, len(blocks)) if at in starts or _may_part(*blocks[at - 1 : at + 1])]
        used = [*accumulate((self._height(block, scale) for block in blocks), initial=0.0)]
        room = SHEET_MM - self._mm([self.on_both, self.legend], scale)
        return [
            Sheets(blocks[:at_map], room - used[at], blocks[at_map:at], blocks[at:], scale, lengths)
            for at in sorted(breaks, key=lambda at: (at not in starts, abs(at - usual)))
        ]

    def _mm(self, blocks: Iterable[Block], scale: float) -> float:
        return sum(self._height(block, scale) for block in blocks)


def _may_part(before: Block, after: Block) -> bool:
    """A heading stays with what follows it, and a note with what it is on."""
    return before.role != "heading" and after.role != "note"
