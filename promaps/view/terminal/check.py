"""What `promaps check` prints."""

from collections.abc import Sequence

from promaps._numbers import written_out
from promaps._words import counted

from .tables import Plain, show_notes, show_table, show_text


def show_check(data: Plain, everything: bool = False) -> None:
    """Every error, warning and note is printed in any case, since they are what the command is for."""
    errors, warnings = data["errors"], data["warnings"]
    show_text(_answer(data))
    for kind, texts in (("Error", errors), ("Warning", warnings)):
        for text in texts:
            print()
            show_text(f"{kind}: {text}", hanging="  ")
    if "counts" in data:
        _show_summary(data)
        if everything:
            _show_islands(data["islands"], data.get("rate_unit", "MW"))
        elif len(data["islands"]) > 1:
            print("\n--all lists the islands.")
    show_notes(data["notes"])


def _answer(data: Plain) -> str:
    errors, warnings = counted(len(data["errors"]), "error"), counted(len(data["warnings"]), "warning")
    found = f"{data['case']} has {errors} and {warnings}."
    if data["errors"]:
        return f"{found} It cannot be assessed as it stands."
    totals, rate = data["totals"], data.get("rate_unit", "MW")
    return (
        f"{found} It has {_mw(totals['capacity_mw'])} {rate} of generation for a peak demand of "
        f"{_mw(totals['peak_demand_mw'])} {rate}, in {counted(len(data['islands']), 'island')}."
    )


def _show_summary(data: Plain) -> None:
    counts = [f"{_words(part)} {count:,}" for part, count in data["counts"].items() if count]
    totals = data["totals"]
    rate, amount = data.get("rate_unit", "MW"), data.get("amount_unit", "MWh")
    print()
    show_text(f"Read: {', '.join(counts)}", hanging="  ")
    show_text(f"Generation: {_mw(totals['capacity_mw'])} {rate}")
    if totals.get("storage_mw"):
        show_text(f"Storage: {_mw(totals['storage_mw'])} {rate}, {_mw(totals['storage_mwh'])} {amount}")
    if totals.get("demand_response_mw"):
        show_text(f"Demand response: {_mw(totals['demand_response_mw'])} {rate}")
    show_text(
        f"Demand: {_mw(totals['demand_mw'])} {rate} in the table, {_mw(totals['peak_demand_mw'])} {rate} at the peak"
    )
    show_text(f"Flow model: {data['flow']}")
    rows = [[_words(kind), f"{row['given']:,}", f"{row['of']:,}"] for kind, row in data["coverage"].items()]
    show_table("Data of the elements in service", ["Data", "Given", "Of"], rows)


def _show_islands(islands: Sequence[Plain], rate: str) -> None:
    rows = [
        [each["first_bus"], f"{each['buses']:,}", _mw(each["capacity_mw"]), _mw(each["demand_mw"])]
        for each in islands
    ]
    show_table("The islands", ["First bus", "Buses", f"Generation\n{rate}", f"Demand\n{rate}"], rows)


def _words(key: str) -> str:
    return key.replace("_", " ")


def _mw(value: float) -> str:
    return written_out(value, 7)
