"""A case as a folder: a CSV file per table, and case.toml."""

import tomllib
from pathlib import Path
from typing import Any

from promaps.errors import InputError, nearest
from promaps.grid import Grid

from .build import build_grid
from .schema import SCHEMAS
from .settings import check_settings
from .table import Table, warn
from .text import read_csv, read_text

_FILES = {f"{name}.csv": name for name in SCHEMAS}


def holds_case(folder: Path) -> bool:
    return any((folder / file).is_file() for file in _FILES)


def read_folder(folder: Path) -> Grid:
    # The settings come first, since the tables of a newer format may mean something else.
    settings = {"name": folder.resolve().name, **_settings(folder / "case.toml")}
    return build_grid(str(folder), _tables(folder), settings)


def _settings(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        return check_settings(str(path), tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def _tables(folder: Path) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for path in sorted(folder.iterdir()):
        file = path.name.casefold()  # so that a case reads alike on every file system
        if name := _FILES.get(file):
            if name in tables:
                raise InputError(f"{path}: the {name} are already given by {tables[name].origin}")
            tables[name] = read_csv(path)
        elif file.endswith(".csv") and not file.startswith("."):
            warn(f"{path}: unknown table is ignored{nearest(path.stem, SCHEMAS)}")
        elif (stem := file.partition(".")[0]) in SCHEMAS and not (folder / f"{stem}.csv").exists():
            warn(f"{path}: is ignored; the table must be a CSV file called {stem}.csv")
    return tables
