"""What school years are called, and their order."""

import re

YEAR_NAME = re.compile(r"(?:SY|FY)?[ _-]?(?:\d{4}(?:[-_–]\d\d(?:\d\d)?)?|\d\d[-_–]\d\d)", re.IGNORECASE)


def year_order(name: str) -> tuple[str, str]:
    return ("20" + re.findall(r"\d+", name)[0])[-4:], name
