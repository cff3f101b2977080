"""From the profiles and weights that a user gives to named years on one scale."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from promaps._numbers import written_out
from promaps._warnings import warn
from promaps._words import counted, first_few
from promaps.errors import InputError, nearest
from promaps.grid import Profile
from promaps.grid.profile import LONGEST_YEAR, SHORTEST_YEAR
from promaps.grid.years import years_in

from .arguments import check_amount

Profiles = Profile | Iterable[Profile] | Mapping[str, Profile] | Mapping[int, Profile]
Weights = Iterable[float] | Mapping[str, float] | Mapping[int, float]

_STRAY_HOURS = 24  # a change of time zone moves fewer than this into the next year


def named_years(profiles: Profiles) -> tuple[dict[str, Profile], list[str]]:
    """The years by name, and notes on how they were made."""
    given, notes = _on_one_scale(_named(profiles))
    years: list[tuple[str, Profile]] = []
    for name, profile in given.items():
        parts = years_in(profile)
        if not parts:
            _check_one_year(name, profile, is_alone=len(given) == 1)
            years.append((name, profile))
        for year, part in parts.items():
            label = year if len(given) == 1 else f"{name} {year}"
            left_out = f"{label} is left out, since the profile has only {counted(len(part), 'hour')} of it."
            if len(part) >= SHORTEST_YEAR:
                years.append((label, part))
            elif len(part) < _STRAY_HOURS:
                notes.append(left_out)
            else:
                warn(left_out)
    if len(dict(years)) < len(years):
        raise InputError("profiles: two years get the same name; give the profiles other names")
    return dict(years), notes


def _named(profiles: Profiles) -> dict[str, Profile]:
    listed = list(profiles.values() if isinstance(profiles, Mapping) else _several(profiles))
    if not listed or not all(isinstance(each, Profile) for each in listed):
        raise InputError(
            f"profiles: needs a list or a mapping of Profiles, as promaps.read_profile gives, not {profiles!r:.60}"
        )
    if isinstance(profiles, Mapping):
        return {str(name): profile for name, profile in profiles.items()}
    uses = Counter(profile.name for profile in listed)
    return {
        profile.name
        if profile.name and uses[profile.name] == 1
        else f"{profile.name or 'year'} {number}": profile
        for number, profile in enumerate(listed, 1)
    }


def _several(profiles: Profile | Iterable[Profile]) -> Iterable[Profile]:
    return profiles if isinstance(profiles, Iterable) else [profiles]


def _check_one_year(name: str, profile: Profile, is_alone: bool) -> None:
    if len(profile) > LONGEST_YEAR:
        cause = "do not hold two whole calendar years" if profile.chronological else "are not in order"
        raise InputError(
            f"profile {name}: its {len(profile):,} hours are more than a year, but {cause}; give a profile per year"
        )
    if is_alone:
        raise InputError(
            f"profile {name}: is a single year; give several, or one that spans several, or else use assess"
        )


def _on_one_scale(given: dict[str, Profile]) -> tuple[dict[str, Profile], list[str]]:
    """Each total in MW was divided by its own peak when it was read, which makes a mild year as hard as a cold one."""
    peaks = {name: profile.peak_mw for name, profile in given.items() if profile.peak_mw}
    if len(given) == 1:
        return given, []
    if len(peaks) < len(given):
        if peaks:
            warn(
                f"Only some profiles give the load in MW ({first_few(list(peaks))}), so the years are not on one "
                "scale: each of those peaks at the case's demand. Give all in MW, or all as levels."
            )
        elif all(profile.level.min() < profile.level.max() == 1 for profile in given.values()):
            return given, [
                "Every year peaks at the case's demand, so the years differ only in shape. To keep the differences "
                "between their peaks, give the load in columns that are headed MW."
            ]
        return given, []
    hardest = max(peaks, key=lambda name: peaks[name])
    scaled = {
        name: replace(profile, level=profile.level * (peaks[name] / peaks[hardest]), peak_mw=peaks[hardest])
        for name, profile in given.items()
    }
    return scaled, [
        f"The years are put on one scale after reading: only the highest peak ({written_out(peaks[hardest])} MW, in "
        f"{hardest}) stands for the case's demand, and the others keep their ratios to it."
    ]


def year_shares(weights: Weights | None, names: list[str]) -> list[float]:
    """The weights in the order of `names`, scaled to a sum of 1."""
    if weights is None:
        weights = [1.0] * len(names)
    if isinstance(weights, Mapping) or hasattr(weights, "items"):
        by_name = {str(name): weight for name, weight in weights.items()}
        for name in sorted(by_name.keys() - names):
            raise InputError(
                f"weights: unknown year {name!r}{nearest(name, names) or '; use ' + first_few(names)}"
            )
        if missing := [name for name in names if name not in by_name]:
            raise InputError(
                f"weights: none is given for {first_few(missing)}; give 0 for a year that does not count"
            )
        weights = [by_name[name] for name in names]
    listed = list(weights) if isinstance(weights, Iterable) else [weights]
    if len(listed) != len(names):
        raise InputError(
            f"weights: needs one for each of the {len(names)} years ({first_few(names)}), not {len(listed)}"
        )
    for name, weight in zip(names, listed, strict=True):
        check_amount(f"weights, {name}", weight)
    if not any(listed):
        raise InputError("weights: at least one must be above 0")
    return [weight / math.fsum(listed) for weight in listed]
