"""Hourly profiles."""

import os

import numpy as np

from promaps.cases import bundled_profiles
from promaps.grid import Profile


def read_profile(
    source: str | os.PathLike[str],
    *,
    chronological: bool = True,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Profile:
    """The bundled profile, or a file of hour and level."""
    path = bundled_profiles()["rts"][0] if source in ("rts", "rts_hourly_profile") else source
    return Profile(
        np.loadtxt(path, delimiter=",", skiprows=1)[:, -1], chronological=chronological, name="rts"
    )
