"""A street's whole name: from one column, or from a column for each of its parts."""

import pandas as pd

from spatial_ops.findings import Findings
from spatial_ops.formats.guesses import Question, called, the_usual
from spatial_ops.formats.table import Table

# The likeliest first, and NENA's and the National Address Database's before any others.
_WHOLE = "stnamfull fullstnm fullname fullstname stnamefull fullstreetname streetfull fullstreet addrstreet"
_NAME = "stname streetname roadname rdname strname street name label logradouro nome nombre"
_BEFORE = (
    "stpremod stnpremod premod",
    "stpredir stnpredir predir predirection prefixdir dirprefix streetdir stdir lstpredir prefix",
    "stpretyp stnpretyp pretype prefixtype",
    "stpresep stnpresep",
)
_AFTER = (
    "stpostyp stnpostyp posttype streettype sttype strtype suftype streetsuffix stsuffix lsttyp lsttype suffix",
    "stposdir stnposdir postdir postdirection sufdir suffixdir dirsuffix lstposdir",
    "stposmod stnposmod postmod",
)


def name_columns(question: Question, table: Table, findings: Findings) -> list[str]:
    """In the order in which they are read. Empty if no column seems to hold a name."""
    if whole := the_usual(question, table, _WHOLE, findings):
        return [whole]
    if not called(table, _NAME):
        return []
    return list(filter(None, (the_usual(question, table, names, findings) for names in (*_BEFORE, _NAME, *_AFTER))))


def joined(table: Table, columns: list[str], key: str) -> pd.Series:
    """Each row's texts in these columns, with a space between; null where it has none."""
    whole = pd.Series(None, range(len(table)), "str")
    for column in columns:
        part = table.text_series(column, key)
        whole = (whole + " " + part).fillna(whole).fillna(part)
    return whole
