"""Text files, and CSV files as plain tables."""

import csv
import io
from pathlib import Path

from promaps.errors import InputError

from .table import Table, tabulate


def read_text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row}: is not UTF-8 text; save the file as UTF-8") from None


def read_csv(path: Path) -> Table:
    records: list[list[str]] = []
    try:
        records.extend(
            csv.reader(io.StringIO(read_text(path), newline=""), skipinitialspace=True, strict=True)
        )
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(records) + 1}: is not valid CSV ({error}); check its quotes"
        ) from None
    header = next(filter(any, records), [])
    if len(header) == 1 and set(header[0]) & set(";\t"):
        raise InputError(f"{path}: its columns must be separated by commas, not by semicolons or tabs")
    return tabulate(str(path), records)
