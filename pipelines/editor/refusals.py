"""Why a request was not done, for the page to show."""

from spatial_ops.findings import InputError


class RefusedError(Exception):
    question: str | None = None  # What the page asks, before it tries again.


class ExistsError(RefusedError):
    question = "replace"


class ClashError(RefusedError):
    question = "unlock"


def in_sentences(error: InputError) -> str:
    return " ".join(f"{found.cause[0].upper()}{found.cause[1:]}. {found.remedy}" for found in error.findings[:3])
