"""A reader who has the published files, knows each group's total, and works out all that they can."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp


class Page(HTMLParser):
    """Its text, tags and links; and its tables, each as its classes and its rows of cells."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text, self.tables = set(), [], "", []
        self._is_in_cell = False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]
        if tag == "table":
            self.tables.append((dict(attributes).get("class", "").split(), []))
        elif tag == "tr":
            self.tables[-1][1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][1][-1].append("")
            self._is_in_cell = True

    def handle_endtag(self, tag):
        self._is_in_cell &= tag not in ("tr", "table")

    def handle_data(self, data):
        self.text += data
        if self._is_in_cell:
            self.tables[-1][1][-1][-1] += data

    def tables_of(self, name):
        return [[[cell.strip() for cell in row] for row in rows] for classes, rows in self.tables if name in classes]


class Reader:
    """Of one group. The unknowns are its whole residents in each unit, and then whatever an index needs."""

    def __init__(self, residents, students, total):
        self.students = np.asarray(students, float)
        self.rates = self.students / np.maximum(residents, 1)
        self.highs = list(residents)
        self.whole = [True] * len(residents)
        self.total = total
        self.rows = [(dict(enumerate(self.rates)), total, total)]

    def learn_share(self, units, share, step):
        weights = self.rates * units / (self.students @ units)
        self.rows.append((dict(enumerate(weights)), share - step / 2, share + step / 2))

    def learn_index(self, schools, index, step):
        """Each zone's gap is what it has above an even spread, less what it has below. Only one may be above 0."""
        rest = self.students.sum() - self.total
        sides = []
        for school in pd.unique(schools.dropna()):
            units = (schools == school).to_numpy()
            above, below, is_above = range(len(self.highs), len(self.highs) + 3)
            self.highs += [1, 1, 1]
            self.whole += [False, False, True]
            gap = dict(enumerate(self.rates * units * (1 / self.total + 1 / rest)))
            even = self.students @ units / rest
            self.rows.append((gap | {above: -1, below: 1}, even, even))
            self.rows += [({above: 1, is_above: -1}, -1, 0), ({below: 1, is_above: 1}, 0, 1)]
            sides += [above, below]
        self.rows.append((dict.fromkeys(sides, 0.5), index - step / 2, index + step / 2))

    def possible(self, units):
        """The fewest and the most residents of the group that these units could have."""
        matrix = (
            pd.DataFrame([row for row, _, _ in self.rows], columns=range(len(self.highs))).fillna(0).to_numpy(float)
        )
        low, high = np.array([ends for _, *ends in self.rows], float).T
        aim = np.pad(np.asarray(units, float), (0, len(self.highs) - len(units)))
        limits = LinearConstraint(matrix, low - 1e-7, high + 1e-7)
        ends = (milp(way * aim, constraints=limits, integrality=self.whole, bounds=(0, self.highs)) for way in (1, -1))
        return tuple(round(abs(one.fun)) for one in ends)


def reader_of(book, group, total, level="es"):
    """One who has read every sheet about groups, and the areas that those sheets speak of."""
    units = book[f"Units {level}"]
    reader = Reader(units["residents"].to_numpy(), units["students"], total)
    today = units["school: existing"]
    areas = []

    def rows(sheet, value, name="group"):
        table = book.get(sheet, pd.DataFrame(columns=["level", name, value]))
        table = table[(table["level"] == level) & (table[name] == group)]
        return table.assign(value=pd.to_numeric(table[value], errors="coerce")).itertuples()

    def learn(area, row):
        areas.append(area.to_numpy())
        if pd.notna(row.value):
            reader.learn_share(areas[-1], row.value, row.rounded_to)

    for row in rows("Groups", "share"):
        schools = units[f"school: {row.plan}"]
        learn(schools == row.school, row)
        areas += [((schools == row.school) & (today == one)).to_numpy() for one in today.dropna().unique()]
    for row in rows("Groups that move", "share"):
        learn(today.notna() & (today != units[f"school: {row.plan}"]), row)
    for row in rows("Closures, groups", "share"):
        learn(today.notna() & ~today.isin(units[f"school: {row.plan}"]), row)
    for row in rows("Who bears it", "share"):
        planned = units[f"school: {row.plan}"]
        is_closed = ~today.isin(planned)
        learn(today.notna() & (is_closed if row.among == "displaced" else ~is_closed & (today != planned)), row)
    for row in rows("Audit of moves, measures", "value"):
        learn((today == row.from_school) & (units[f"school: {row.plan}"] == row.to_school), row)
    for row in rows("Neutral zones", "value"):
        if pd.notna(row.school):
            learn(today == row.school, row)
    for row in rows("Segregation", "dissimilarity"):
        if pd.notna(row.value):
            reader.learn_index(units[f"school: {row.plan}"], row.value, row.rounded_to)
    return reader, [area for area in np.unique(areas, axis=0) if reader.students @ area]
