"""The table of schools, which is also the key to the map."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import OUTSIDE
from spatial_ops.report.colours import COLOURS
from spatial_ops.report.packet.blocks import FINE, SMALL, Block, Cell, TableBlock, TableRow, heading, small
from spatial_ops.report.packet.voice import Voice

_LEAST_ROWS = 3  # In each of the parts that stand side by side.


class SchoolTable:
    def __init__(self, voice: Voice) -> None:
        level = voice.level
        lead = level.lead
        self.voice = voice
        self.before = level.today.schools.set_index("school") if level.today else None
        self.after = lead.schools.set_index("school")
        self.later = lead.plan.forecasts.set_index(["school", "forecast_year"])
        forecasts = lead.problem.enrolment.years[1:]
        self.years = list(dict.fromkeys([*forecasts[:1], *forecasts[-1:]]))
        self.singles = level.tables["single_closures"].set_index("school")
        self.closed = {*lead.problem.closed.get("school", ())}
        changed = {*lead.problem.school_ids[lead.plan.tallies.changed], *self.closed}
        self.changed = changed | {end for flow in lead.flows for end in (flow.sender, flow.receiver)}
        self.rows = sorted((self._row(*named) for named in lead.problem.school_names.items()), key=_matters_less)

    @property
    def mattering(self) -> int:
        """How many change, or are outside the band."""
        return sum(row.is_marked or any(cell.is_bad for cell in row.cells) for row in self.rows)

    def section(self, voice: Voice, schools: int) -> Iterator[Block]:
        say = voice.say
        yield heading(say(Note("heading_schools")))
        rows = sorted(self.rows[:schools], key=lambda row: row.name.casefold())
        parts = range(1, min(3, max(1, len(rows) // _LEAST_ROWS)) + 1)
        shapes = product(parts, (SMALL, FINE))
        tables = (TableBlock("schools", say(Note("head_school")), self._heads, rows, *shape) for shape in shapes)
        yield min(tables, key=lambda table: table.height(1.0) / table.size**3)  # Fine print must save much room.
        notes = [Note("on_the_schools"), *([Note("on_the_forecasts")] if self.years else [])]
        notes += [Note("on_single_closures")] if len(self.singles) else []
        if left := len(self.rows[schools:]):
            notes.append(Note("schools_in_workbook" if schools < self.mattering else "schools_unlisted", schools=left))
        yield small(voice.paragraph(notes))

    @property
    def _heads(self) -> list[str]:
        voice = self.voice
        today = [] if self.before is None else [Note("title_of_existing")]
        heads = voice.say.each([Note("head_seats"), *today, voice.letters[voice.level.lead.plan.name]])
        return [*heads, *self.years, *([voice.say(Note("head_if_closed"))] if len(self.singles) else [])]

    def _row(self, school: str, name: str) -> TableRow:
        level = self.voice.level
        plans = [one for one in (self.before, self.after) if one is not None]
        seats = [one["capacity"][school] for one in plans if school in one.index]
        cells = [self._cell("as_count", value=seats[-1]) if seats else self._cell("no_figure")]
        cells += [self._load(one, school, "school_load") for one in plans]
        if school in self.closed:
            cells[-1] = self._cell("it_closes")
        cells += [self._load(self.later, (school, year), "later_load") for year in self.years]
        cells += [self._if_closed(school)] if len(self.singles) else []
        has_colour = level.atlas and school in self.after.index and self.after["units"][school]
        colour = COLOURS[level.palette(level.lead.plan.name)[school]] if has_colour else ""
        return TableRow(name, cells, school in self.changed, colour)

    def _cell(self, code: str, **values: Any) -> Cell:
        return Cell(self.voice.say(Note(code, **values)))

    def _load(self, table: pd.DataFrame, key: object, code: str) -> Cell:
        if key not in table.index:
            return self._cell("no_figure")
        row = table.loc[key]
        cell = self._cell(code, students=row["students"], utilisation=row["utilisation"])
        is_overfull_magnet = pd.isna(row["band"]) and row["utilisation"] > 1
        return cell._replace(is_bad=is_overfull_magnet or row["band"] in OUTSIDE)

    def _if_closed(self, school: str) -> Cell:
        moved = self.singles["students_moved"].get(school)
        if pd.isna(moved):
            return self._cell("no_figure")
        return self._cell("moved_and_broken" if self.singles["rules_broken"][school] else "as_count", value=moved)


def _matters_less(row: TableRow) -> tuple[bool, bool]:
    return not row.is_marked, not any(cell.is_bad for cell in row.cells)
