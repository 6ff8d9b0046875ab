"""Grade spans, such as K-5."""

import re
from collections.abc import Sequence

_SPAN = re.compile(r"(p?k|kg|tk|pre-?k|\d+)\s*(?:-|–|to|(?<=k))\s*(\d+)")


def grades_in(text: str | None) -> tuple[int, int] | None:
    """The lowest and the highest. Kindergarten, and what comes before it, is 0."""
    span = _SPAN.fullmatch((text or "").casefold())
    return (int(span[1]) if span[1].isdigit() else 0, int(span[2])) if span else None


def joint_span(texts: Sequence[str | None]) -> str | None:
    """Of one school, or of paired ones: K-2 and 3-5 make K-5. Text that is no span is compared as it is."""
    spans = [span for span in map(grades_in, texts) if span]
    if len(spans) < len(texts):
        return " + ".join(sorted(set(filter(None, texts)))) or None
    return f"{min(low for low, _ in spans) or 'K'}-{max(high for _, high in spans)}"
