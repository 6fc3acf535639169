"""The compensation fund's liabilities and balance, and the solidarity contribution."""

import polars as pl
from polars import col

from .. import charts
from ..document import Answer, Chart, Figure, Section, Table, Views
from ..words import amount, counted, listed, number, percent, places, spoken

VARIANTS = {"guaranteed": "Guaranteed", "life": "For life only"}
WHEN = {"guaranteed": "if payments are guaranteed", "life": "if they stop at death"}
LINES = {
    "pv_mean": ("Present value of benefits", amount),
    "duration_mean": ("Expected duration, in years", places(2)),
    "premium_exact": ("Net yearly premium", amount),
    "largest_overdraft": ("Largest expected overdraft at that premium", amount),
    "overdraft_probability": ("Chance of an overdraft at that premium", percent),
    "premium_terminal_normal": ("Premium to be solvent in the end: normal approximation", amount),
    "premium_terminal_exact": ("Premium to be solvent in the end: enumerated", amount),
    "premium_terminal_simulated": ("Premium to be solvent in the end: simulated", amount),
    "premium_terminal_error": ("Its standard error", amount),
    "premium_no_borrowing_normal": ("Premium never to be overdrawn: normal approximation", amount),
    "premium_no_borrowing_exact": ("Premium never to be overdrawn: enumerated", amount),
    "premium_no_borrowing_simulated": ("Premium never to be overdrawn: simulated", amount),
    "premium_no_borrowing_error": ("Its standard error", amount),
}


def answer(views: Views) -> Answer | None:
    """For a run that holds pensions alone."""
    variants, steps = views["fund_premiums"].to_dicts(), views["solidarity_contributions"]
    figures = [
        Figure(label, own[column], spoken(own[column]), f"fund_premiums.{column}", VARIANTS[own["variant"]].lower())
        for own in variants
        for column, label in (("premium_exact", "Net yearly premium"), ("pv_mean", "Present value of benefits"))
    ]
    if steps.height:
        price, source = steps["contribution"][0], "solidarity_contributions.contribution"
        figures.append(Figure("Solidarity contribution", price, number(price, 4), source, "for a capital of 1"))
        if not variants:
            return Answer(f"The common contribution is {number(price, 4)} for a capital of 1.", "", figures)
    if not variants:
        return None
    premiums = listed([f"{spoken(own['premium_exact'])} a year {WHEN[own['variant']]}" for own in variants])
    net = "These are net premiums: enough on average, with no margin for chance."
    return Answer(f"The pension fund needs {premiums.replace('they', 'payments', len(variants) == 1)}.", net, figures)


def fund(views: Views) -> Section | None:
    variants, years = views["fund_premiums"], views["fund_years"]
    if variants.is_empty():
        return None
    first, confidence = variants.row(0, named=True), f"{100 * variants['confidence'][0]:g}%"
    values = listed([f"{spoken(own['pv_mean'])} ({VARIANTS[own['variant']].lower()})" for own in variants.to_dicts()])
    lead = (
        f"The fund has {counted(first['members'], 'member')} and closes within {counted(first['horizon'], 'year')}. "
        f"Its benefits are worth {values}."
    )
    liabilities = {"liability_mean": "expected", "liability_quantile": f"{confidence} quantile"}
    exhibits = [
        _by_year("Benefits by year", years, liabilities),
        _by_year("Expected balance at the net premium", years, {"expected_balance": "expected"}),
        _premiums(variants, confidence),
    ]
    return Section("Pension fund", lead, exhibits, views["fund_warnings"]["message"].to_list())


def _by_year(title: str, years: pl.DataFrame, columns: dict[str, str]) -> Chart:
    series, legend = {}, {}
    shades = {"guaranteed": (charts.PALETTE[0], charts.PALETTE[6]), "life": (charts.LOSS, "#EBB49E")}
    for (variant,), own in years.group_by("variant", maintain_order=True):
        for (column, words), colour in zip(columns.items(), shades[variant], strict=False):
            name = VARIANTS[variant] + f", {words}" * (len(columns) > 1)
            series[name], legend[name] = own[column].to_list(), colour
    plot = charts.lines(years["year"].unique().sort().to_list(), dict(reversed(series.items())), legend, "Year")
    return Chart(title, "fund_years", plot, legend, half=True)


def _premiums(variants: pl.DataFrame, confidence: str) -> Table:
    rows = [
        [label, *("" if value is None else write(value) for value in variants[column])]
        for column, (label, write) in LINES.items()
        if variants[column].count()
    ]
    headings, note = (
        ["", *variants["variant"].replace(VARIANTS)],
        f"Solvent premiums hold with a chance of {confidence}.",
    )
    return Table("Price and solvency", "fund_premiums", headings, rows, [False, *[True] * variants.height], [2], note)


def solidarity(views: Views) -> Section | None:
    steps, groups = views["solidarity_contributions"], views["solidarity_groups"]
    if steps.is_empty():
        return None
    first, last = steps["contribution"][0], steps["contribution"][-1]
    members, lowest, highest = sum(groups["count"]), min(groups["single_premium"]), max(groups["single_premium"])
    lead = (
        f"For a capital of 1 at retirement, each of {counted(members, 'member')} pays {number(first, 4)}, where their "
        f"own prices run from {number(lowest, 4)} to {number(highest, 4)}. With every group replaced by young "
        f"entrants it is {number(last, 4)}."
    )
    own = (col.single_premium * col("count")).sum() / col("count").sum()
    by_age = groups.filter(col("count") > 0).group_by("age").agg(price=own).sort("age")
    prices = {
        "Own price, averaged over the age": by_age["price"].to_list(),
        "Common contribution": [first] * by_age.height,
    }
    legend, falling = charts.colours(prices), {"Contribution": steps["contribution"].to_list()}
    subsidy = charts.lines(by_age["age"].to_list(), prices, legend, "Age")
    replaced = charts.lines(steps["replaced_groups"].to_list(), falling, charts.colours(falling), "Groups replaced")
    exhibits = [
        Chart("Who subsidises whom", "solidarity_groups", subsidy, legend, half=True),
        Chart("The contribution as entrants replace members", "solidarity_contributions", replaced, half=True),
    ]
    return Section("Solidarity contribution", lead, exhibits)
