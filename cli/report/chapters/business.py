"""Value, profit signatures, run-off and profit ratios by product."""

import polars as pl
from polars import col

from ...words import DASH, counted, number, percent, short, spoken
from .. import charts
from ..comparison import last_headings, with_last
from ..document import Chapter, Chart, ChartData, Table, table
from ..views import Views

WRITERS = {"policies": number, "margin": percent, "median_irr": percent}
BAND = 0.025
BUSINESS = pl.when("in_force").then(pl.lit("In force")).otherwise(pl.lit("Not yet issued"))
GUARANTEES = {"pv_death_guarantee": "Death guarantee", "pv_maturity_guarantee": "Maturity guarantee"}


def _legend(views: Views) -> dict[str, str]:
    """Give each of the largest products one colour for all charts. The other products share the last colour."""
    sizes = views["product_results"].group_by("product").agg(col.value.abs().sum())
    names = sizes.sort("value", "product", descending=[True, False])["product"].to_list()
    if len(names) > (most := len(charts.PALETTE)):
        others = f"{len(names) - most + 1} other products"
        while others in names:
            others += " "
        names = [*names[: most - 1], others]
    return charts.colours(names)


def _by_product(
    views: Views, rows: pl.DataFrame, along: str, amount: str
) -> tuple[list[int], dict[str, list[float]], dict[str, str]]:
    """Return the points on the axis, each product's amounts at those points, and the products' colours."""
    legend = _legend(views)
    *own, last = legend
    named = rows.with_columns(product=pl.when(col.product.is_in(own)).then("product").otherwise(pl.lit(last)))
    totals = {(name, x): y for name, x, y in named.group_by("product", along).agg(pl.sum(amount)).rows()}
    places = list(range(min(rows[along]), max(rows[along]) + 1))
    present = [name for name in legend if any(totals.get((name, x)) for x in places)] or [last]
    series = {name: [totals.get((name, x), 0.0) for x in places] for name in present}
    return places, series, {name: legend[name] for name in present}


def yearly(views: Views, in_force: bool, title: str, amount: str, *, half: bool = True) -> Chart | None:
    rows = views["yearly_cash_flows"].filter(in_force=in_force)
    if not (rows[amount] != 0).any():
        return None
    if amount == "profit":
        years, series, legend = _by_product(views, rows, "year", amount)
        plot, data = charts.bars(years, series, legend, "Year"), ChartData("columns", years, series, "Year")
        return Chart(title, "yearly_cash_flows", plot, legend, half=half, data=data)
    years, series, legend = _by_product(views, rows.with_columns(col.year - 1), "year", amount)
    plot = charts.lines(years, series, legend, "Years from now", stacked=len(years) > 1 and (rows[amount] >= 0).all())
    return Chart(title, "yearly_cash_flows", plot, legend, half=half)


def in_force(views: Views) -> Chapter | None:
    if not (book := views.row("book_results", in_force=True)):
        return None
    lead = (
        f"The book of {counted(book['policies'], 'policy', 'policies')} holds reserves of "
        f"{views.money(book['reserve'])}, and is worth {spoken(book['value'])} after the cost of capital."
    )
    lead += " Reserves are gross, and values are net of reinsurance." * bool(views["reinsurance"].height)
    products = views["product_results"].filter(in_force=True)
    if products.height > 1:
        best = products.sort("value", descending=True).row(0, named=True)
        lead += f" The most valuable product is {best['product']}, at {spoken(best['value'])}."
    headings = {
        "product": "Product",
        "policies": "Policies",
        "sum_assured": "Sum assured",
        "reserve": "Reserves",
        "npv": "Future profits",
        "cost_of_capital": "Cost of capital",
        "value": "Value in force",
    }

    def total(own: Views) -> pl.DataFrame:
        return own["book_results"].filter(in_force=True).with_columns(product=pl.lit("Total"))

    rows = with_last(views, products, "product", lambda last: last["product_results"].filter(in_force=True))
    headings |= last_headings(views, rows, value="Value at {}")
    source, totals = "product_results, book_results", with_last(views, total(views), "product", total)
    exhibits = [
        table("Value by product", source, rows, headings, WRITERS, total=totals),
        yearly(views, True, "Profit signature: expected profit after tax, undiscounted", "profit", half=False),
        yearly(views, True, "Run-off of policies", "policies"),
        yearly(views, True, "Run-off of reserves", "opening_reserve"),
    ]
    return Chapter("Business in force", lead, exhibits)


def unit_linked(views: Views) -> Chapter | None:
    if (rows := views["unit_linked_results"]).is_empty():
        return None
    total = rows.select(pl.selectors.float().sum(), product=pl.lit("Total"), business=pl.lit(""))
    units, charges, death, maturity = total[:, ["unit_reserve", "pv_charges", *GUARANTEES]].row(0)
    lead = (
        f"The policies hold units worth {views.money(units)}. Their future charges are worth {spoken(charges)}. "
        f"Benefits beyond the funds cost {spoken(death)} on death and {spoken(maturity)} at maturity."
    )
    named = {"product": "Product", "business": "Business"}
    reserves = {"policies": "Policies", "unit_reserve": "Unit reserve", "non_unit_reserve": "Non-unit reserve"}
    values = {"pv_charges": "Charges", **GUARANTEES, "pv_costs": "Expenses and commission", "npv": "PV of profits"}
    note = (
        "Guarantees are valued on the one projected path. Profits also allow for interest, reserves and tax, so they "
        "are not the charges less the costs."
    )
    source, rows = "unit_linked_results", rows.with_columns(business=BUSINESS)
    in_force, held = rows.filter("in_force"), {"product": "Product"} | reserves
    held_in_all = in_force.select(col(*reserves).sum(), product=pl.lit("Total"))
    exhibits = [
        table("Reserves of the policies in force", source, in_force, held, WRITERS, total=held_in_all),
        table("Present values of charges and guarantees", source, rows, named | values, total=total, note=note),
    ]
    return Chapter("Unit-linked business", lead, exhibits)


def profitability(views: Views) -> Chapter | None:
    if views["book_results"].is_empty():
        return None
    sentences, spreads = [], []
    for book in views["book_results"].to_dicts():
        name = "in force" if book["in_force"] else "not yet issued"
        if book["loss_making_policies"]:
            some = f"{number(book['loss_making_policies'])} ({percent(book['loss_making_share'])})"
            sentences.append(f"A loss is expected on {some} of the policies {name}: {spoken(-book['losses'])} in all.")
        else:
            sentences.append(f"No policy {name} is expected to lose money.")
        if (bands := views["margin_bands"].filter(in_force=book["in_force"])).height:
            spreads.append((f"Policies {name}, by profit ratio", bands))
    exhibits = [_spread(views, title, bands, half=len(spreads) > 1) for title, bands in spreads]
    return Chapter("Profitability", " ".join(sentences), [*exhibits, _losses(views["loss_making_groups"])])


def _spread(views: Views, title: str, bands: pl.DataFrame, *, half: bool) -> Chart:
    numbered = bands.with_columns(band=(col.margin_from.fill_null(col.margin_below - BAND) / BAND).round().cast(int))
    places, series, legend = _by_product(views, numbered, "band", "policies")
    names = [f"ratio from {percent(place * BAND)}" for place in places]
    note = "Future profits, before the cost of capital, over future premiums. A paid-up policy has no ratio."
    if bands["margin_from"].has_nulls():
        names[0] = f"ratio below {percent((places[0] + 1) * BAND, 0)}"
        note += f" The first bar holds every {names[0]}."
    if bands["margin_below"].has_nulls():
        note += f" The last bar holds every ratio from {percent(places[-1] * BAND, 0)}."
    middles = [(place + 0.5) * BAND for place in places]
    reach = [(min(places[0], 0) - 1) * BAND, (max(places[-1], 0) + 2) * BAND]
    plot = charts.bars(
        middles, series, legend, "Profit ratio", names=names, tickformat="~%", zeroline=True, range=reach
    )
    for trace in plot["data"]:
        trace["width"] = 0.85 * BAND
    return Chart(title, "margin_bands", plot, legend, note, half)


def _losses(groups: pl.DataFrame) -> Table | None:
    sizes = [
        f"{short(low)} to {short(high)}" for low, high in groups.select("sum_assured_from", "sum_assured_below").rows()
    ]
    rows = groups.with_columns(
        business=BUSINESS,
        ages=pl.format(f"{{}}{DASH}{{}}", "entry_age_from", col.entry_age_from + 9),
        size=pl.Series(sizes, dtype=pl.String).str.replace_all(r"\.0+", ""),
    )
    headings = {
        "product": "Product",
        "business": "Business",
        "ages": "Entry age",
        "size": "Sum assured",
        "policies": "Policies",
        "npv": "PV of profits",
        "margin": "Profit ratio",
    }
    return table("The groups that lose most", "loss_making_groups", rows, headings, WRITERS, most=10)
