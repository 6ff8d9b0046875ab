"""Where the work was left: what a level's drafts do not say themselves."""

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from pipelines.editor.choice import AS_THEY_ARE, OpenSchools
from pipelines.editor.limits import BandAndCap
from spatial_ops.notes import Note
from spatial_ops.saving import save


class Asked(NamedTuple):
    """The command's flags."""

    scenario: str | None = None
    plan: str | None = None


class Bookmark(BaseModel):
    format_version: Literal[1] = 1
    asked: Asked = Asked()
    shown: OpenSchools = AS_THEY_ARE
    closures: list[OpenSchools] = []  # All that were opened, since a draft's name is only a hash.
    limits: BandAndCap = BandAndCap()

    def write(self, path: Path) -> None:
        save(path, self.model_dump_json().encode())


def bookmark_name(level: str) -> str:
    return f".rezone-draft-{level}.json"


def read_bookmark(path: Path) -> tuple[Bookmark, list[Note]]:
    try:
        return Bookmark.model_validate_json(path.read_bytes()), []
    except FileNotFoundError:
        return Bookmark(), []
    except ValueError:
        return Bookmark(), [Note("bookmark_is_unread")]
