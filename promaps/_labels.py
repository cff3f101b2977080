"""What the indices are called on an axis or above a column."""

_LABELS = {
    "probability": ("Probability", ""),
    "frequency_per_year": ("Frequency", "/yr"),
    "hours_per_year": ("Time short", "h/yr"),
    "mean_duration_hours": ("Mean duration", "h"),
    "duration_hours": ("Duration", "h"),
    "mean_uptime_years": ("Mean uptime", "yr"),
    "interrupted_mw_per_year": ("Interrupted", "MW/yr"),
    "ens_mwh_per_year": ("ENS", "MWh/yr"),
    "cost_per_year": ("Cost", "/yr"),
    "availability": ("Availability", ""),
    "mean_shortage_mw": ("Mean shortage", "MW"),
}
LEVEL = "Demand level (× the case's demand)"


def name_and_unit(index: str, currency: str = "") -> tuple[str, str]:
    name, unit = _LABELS.get(index, (index.replace("_", " ").capitalize(), ""))
    return name, currency + unit if index == "cost_per_year" else unit
