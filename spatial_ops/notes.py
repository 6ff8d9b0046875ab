"""A note: something to be said, as a code and its values. `spatial_ops.words` has the sentence for each code."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(init=False)
class Note:
    code: str
    values: dict[str, Any]  # Numbers, ids, other notes, and lists of those.

    def __init__(self, code: str, /, **values: Any) -> None:
        self.code = code
        self.values = values


def notes_as_json(notes: Iterable[Note]) -> str:
    return json.dumps(list(notes), default=lambda one: vars(one) if isinstance(one, Note) else one.tolist())


def notes_from_json(text: str) -> tuple[Note, ...]:
    def revived(found: dict[str, Any]) -> Any:
        return Note(found["code"], **found["values"]) if found.keys() == {"code", "values"} else found

    return tuple(json.loads(text, object_hook=revived))
