"""Why a request was not done, for the page to show."""

from spatial_ops.findings import InputError


class RefusedError(Exception):
    pass


class ExistsError(RefusedError):
    """The page asks before it tries again."""


def in_sentences(error: InputError) -> str:
    return " ".join(f"{found.cause[0].upper()}{found.cause[1:]}. {found.remedy}" for found in error.findings[:3])
