"""Finds out what a source is, and hands it to its reader."""

import os
from pathlib import Path

from promaps.cases import bundled
from promaps.errors import InputError, nearest
from promaps.grid import Grid

from .folder import holds_case, read_folder
from .table import warn


def read(source: str | os.PathLike[str]) -> Grid:
    """The grid in a case folder, or a bundled one by name.

    >>> read("rbts")
    <Grid 'rbts': 9 lines, 11 generators, 5 loads>
    """
    if not isinstance(source, str | os.PathLike) or source == "":
        raise InputError(f"a case is the path of a folder or the name of a bundled case, not {source!r}")
    try:
        return _read_path(_locate(source))
    except OSError as error:
        raise InputError(f"{error.filename or source}: cannot be read: {error.strerror}") from None


def _locate(source: str | os.PathLike[str]) -> Path:
    path, cases = Path(os.path.expanduser(source)), bundled()  # noqa: PTH111 (Path's raises on "~typo")
    if isinstance(source, str) and source in cases:
        if not holds_case(path):
            return cases[source]
        warn(f"reading the folder ./{source}, not the bundled case of that name")
    if not path.exists():
        hint = nearest(str(source), cases) or f"; the bundled cases are {', '.join(cases)}"
        raise InputError(f"{source}: no such folder or bundled case{hint}")
    return path


def _read_path(path: Path) -> Grid:
    if path.is_dir():
        return read_folder(path)
    hint = f"; give its folder, {path.parent}" if holds_case(path.parent) else ""
    raise InputError(f"{path}: is a file, but a case is a folder of CSV tables{hint}")
