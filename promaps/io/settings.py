"""What a case says about itself, in case.toml."""

from collections.abc import Mapping
from typing import Any

from promaps.errors import InputError, nearest

from .schema import FORMAT
from .table import warn

_TEXTS = ("name", "source", "currency")
KEYS = ("format", *_TEXTS, "notes")


def check_settings(origin: str, given: Mapping[str, object]) -> dict[str, Any]:
    """The settings that are fields of the grid."""
    version = given.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"{origin}, format: needs a whole number such as {FORMAT}, not {version!r}")
    if version > FORMAT:
        raise InputError(
            f"{origin}, format: the case has format {version}, but this promaps reads up to {FORMAT}; "
            "upgrade promaps"
        )
    for key, value in given.items():
        if key not in KEYS:
            warn(f"{origin}: unknown key {key!r} is ignored{nearest(key, KEYS)}")
        elif key in _TEXTS and not isinstance(value, str):
            raise InputError(f"{origin}, {key}: needs text in quotes, not {value!r}")
    notes = given.get("notes", [])
    if not all(isinstance(note, str) for note in (notes if isinstance(notes, list) else [notes])):
        raise InputError(f"{origin}, notes: needs a text or a list of texts, not {notes!r}")
    return {key: given[key] for key in (*_TEXTS, "notes") if key in given}
