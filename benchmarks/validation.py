"""Prints docs/validation.md: published figures beside ours."""

from dataclasses import replace

import promaps
from promaps import Exact, MinimalCuts, Truncated, assess, read

from .measure import table

P, F, H, MW, ENS = (
    "probability",
    "frequency_per_year",
    "hours_per_year",
    "interrupted_mw_per_year",
    "ens_mwh_per_year",
)
NAMES = {P: "probability", F: "/yr", H: "h/yr", MW: "MW/yr", ENS: "MWh/yr"}


def text(words: str) -> None:
    print(words.strip(), end="\n\n")


def beside(rows: list[tuple[str, str, float]]) -> None:
    """Each published figure is given as printed."""
    cells = [
        [name, printed, f"{ours:.7g}", f"{round(100 * (ours / float(printed) - 1), 2):+z.2f} %"]
        for name, printed, ours in rows
    ]
    table(["figure", "published", "promaps", "difference"], cells)


def points(
    name: str, result: promaps.Result, published: dict[str, dict[str, str]]
) -> list[tuple[str, str, float]]:
    return [
        (f"{name}, {point}, {NAMES[index]}", printed, result.delivery_points.loc[point, index])
        for point, figures in published.items()
        for index, printed in figures.items()
    ]


def opal() -> None:
    text("## The OPAL network\n\nKjølle and Gjerde (2012): section A.3, Table 28, and Tables 17 to 22.")
    exact = {"L1": {F: "0.078598305", ENS: "34.7675993"}, "L2": {F: "1.798144108", ENS: "934.293"}}
    cuts = {"L1": {F: "0.0789", ENS: "34.87"}, "L2": {F: "1.815", ENS: "941.6"}}
    faults = {"L1": {F: "0.302", ENS: "42.2"}, "L2": {F: "2.12", ENS: "948"}}
    beside(
        points("exact", assess(read("opal")), exact)
        + points("cuts", assess(read("opal"), MinimalCuts()), cuts)
        + points("cuts with protection", assess(read("opal_protection"), MinimalCuts()), faults)
    )
    text(
        "The report's exact ENS of L2 is interrupted power times mean duration; ours is [Σ p s](method.md#indices)."
    )


def rts() -> None:
    text("## IEEE RTS-24\n\nThe generating system over its 8,736 hours, as published in 1986.")
    study = promaps.adequacy(read("rts24"), profile=promaps.read_profile("rts"))
    beside([
        ("LOLE, hours", "9.39418", study.lole_hours_per_year),
        ("LOLE, days", "1.36886", study.lole_days_per_year),
        ("EENS, MWh", "1176", study.eens_mwh_per_year),
    ])  # fmt: skip


def rbts() -> None:
    text(
        "## RBTS\n\nKjølle and Gjerde (2012), Table 34, at peak load. All its tools stop at outages of order 3 or 4."
    )
    grid = read("rbts")
    transport, dc = (assess(grid, Exact(), flow=flow) for flow in ("transport", "dc"))
    ac = assess(grid, Truncated(tolerance=1e-3), flow="ac")
    published = {
        "D3": {F: "6.89", H: "123.35", ENS: "1183.56"},
        "D6": {F: "1.004", H: "10.03", ENS: "200.27"},
    }
    both = ac.delivery_points.loc[["D3", "D6"]].sum()
    beside(
        points("MECORE beside dc", dc, {"D3": {F: "4.08", ENS: "849.64"}, "D6": {ENS: "216.11"}})
        + points(
            "OPAL (DC) beside transport", transport, {"D3": {F: "3.69", ENS: "827.14"}, "D6": {ENS: "200.24"}}
        )
        + points("OPAL (AC) beside ac", ac, published)
        + [
            (
                f"the same, D3 and D6 together, {NAMES[i]}",
                f"{sum(float(p[i]) for p in published.values()):.2f}",
                both[i],
            )
            for i in (F, ENS)
        ]
    )
    single = promaps.deliver(grid, out="L1", flow="ac")
    loose = replace(grid, buses=[replace(bus, min_voltage_pu=0.5) for bus in grid.buses])
    free = assess(loose, Truncated(tolerance=1e-3), flow="ac").delivery_points
    text(f"""
The published frequencies are sums over overlapping states or cuts, and so are higher than the exact ones.

Both tools find that AC flow makes the single outage of line 1 or 6 an interruption, which adds about three a year. They
differ in where. OPAL ignores undervoltage, and sheds at bus 3 to relieve the other line. With a least voltage of 0.97 pu,
the far end of the grid sags first, and we shed {single.shortage_mw["D6"]:.1f} MW at bus 6. If we too ignore undervoltage, D3 has
{free.loc["D3", F]:.2f} interruptions and {free.loc["D3", ENS]:,.0f} MWh a year, and D6 {free.loc["D6", F]:.2f} and {free.loc["D6", ENS]:,.0f} MWh. The report does not print its reactive data, and our
generators hold the highest voltage that is allowed.

**Assumed for the AC data.** Lines 1 to 8 have the impedances and charging of Tatla's Appendix B, and line 9 those of line 8.
Ratings are in MVA, voltages from 0.97 to 1.05 pu, and each load draws 0.2 MVAr per MW. Units of 40, 20, 10 and 5 MW give
−15 to 17, −7 to 12, 0 to 7 and 0 to 5 MVAr.""")


def tatla() -> None:
    text(
        "## Tatla's five-bus system\n\nTatla (1982), Tables 5.2 and 5.3, without protection failures, by ac flow."
    )
    single, double = (assess(read("tatla_five_bus"), Truncated(max_order=k), flow="ac") for k in (1, 2))
    eight = assess(read("tatla_five_bus_8"), Truncated(max_order=2), flow="ac")
    rows = []
    for name, result, published in (
        ("six lines, single outages", single, {"D3": (0.00796, 7.15, 2.69), "D4": (0.00498, 4.46, 0), "D5": (0.00597, 5.35, 0.90)}),
        ("six lines, double outages", double, {"D3": (0.00898, 8.20, 3.14), "D4": (0.00562, 5.13, None), "D5": (0.00671, 6.10, 1.05)}),
        ("eight lines, double outages", eight, {"D3": (6.45e-5, 0.115, 0.06), "D4": (3.07e-5, 0.0545, None), "D5": (3.18e-5, 0.0565, None)}),
    ):  # fmt: skip
        for point, figures in published.items():
            ours = result.delivery_points.loc[point, [P, F]]
            rows.append([name, point, *("illegible" if x is None else f"{x:.3g}" for x in (*figures, *ours))])
    header = ["5.2: probability", "5.2: /yr", "5.3: curtailments /yr", "promaps: probability", "promaps: /yr"]
    table(["case", "point", *header], rows)
    d3, limits = eight.delivery_points.loc["D3"], single.limits_by_bus
    text(f"""
Tatla's bus has *failed* if it is curtailed or if its voltage is too low. He curtails only for overloads and islands, and
leaves a low voltage as it is. We cure it, by redispatch or else by shedding where that helps most.

- With six lines, he and we find the same three single outages. Line 1 or 6 overloads its twin, and curtails bus 3. We shed at
  bus 5 as well, which lifts the voltage. Line 5 cuts off bus 5.
- Line 2 gives him a voltage violation at buses 3, 4 and 5, 4.46 times a year. We shed 0.6 MW at bus 4 alone. So his bus 4
  agrees with ours, and his buses 3 and 5 have those 4.46 on top of their curtailments.
- His probability at bus 3, 0.00796, is that of lines 1, 2 or 6 out. That is where our voltage limit binds: {limits.loc[("4", "voltage"), P]:.5f}.
- With eight lines, redispatch cures his violations at buses 4 and 5. Bus 3 loses 0.82 MW and 4.06 MWh in 0.32 hours a year in
  his table, and {d3[MW]:.2f} MW and {d3[ENS]:.2f} MWh in {d3[H]:.2f} hours in ours.
- Our frequencies count only the transitions within the states kept, so they are about 2 % lower with single outages.

**Assumed.** The current limit of 0.71 pu is 71 MVA, and each bus's range of MVAr is shared among its units by capacity.""")


text("""
# Validation

`python -m benchmarks.validation > docs/validation.md` writes this page. The tests hold these figures and many more: see also
[minimal cuts](minimal-cuts.md), [protection](protection.md), [stations](stations.md), [dependent failures](dependent-units.md)
and [feeders](feeder.md). On case24_ieee_rts, ac shortages are within 0.05 MW of PYPOWER's optimal power flow, for all single
outages and 14 double ones.""")
for section in (opal, rts, rbts, tatla):
    section()
text("""
## Berg's study

[The example](../examples/sampled_methods.py) runs the RBTS with only its lines failing, as in Berg (2019), Table 9. Every
sampled method is within its error of the exact 126.8 MWh a year. His methods give from 93 to 224 MWh, and two interruptions a
year, where his data give one: line 9 alone is 1 a year × 10 h × 12.5 MW = 125 MWh.""")
