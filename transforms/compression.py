"""A few real policies, with weights, whose present values and yearly profits add up to the whole book's."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from polars import col

from ..schemas.sensitivities import Shock
from .engine.lines import present_value_signs
from .features.states.keys import HEALTH, WHO_IS_ALIVE, lives_insured, states_of
from .features.states.lives import HAS_SECOND_LIFE
from .model import Model
from .shocks import as_shocks
from .valuation import Shocked, shocked_values, value

GROUP = ["product", "in_force"]
BASE, BY_YEAR = "base", "profit by year"
JUDGED = "judged: "  # starts the case of each shock that the points are judged under
# The points are fitted under these large shocks. They are then judged under other shocks, such as those in TRIED.
FITTED = {
    "mortality": Shock(mortality_factor=1.4),
    "fewer lapses": Shock(lapse_factor=0.4),
    "more lapses": Shock(lapse_factor=1.8),
    "earned rate": Shock(interest_shift=0.02),
    "low discount": Shock(risk_discount_shift=-0.025),
    "high discount": Shock(risk_discount_shift=0.05),
}
TRIED = {
    "mortality_up": Shock(mortality_factor=1.2),
    "mortality_down": Shock(mortality_factor=0.8),
    "lapses_up_by_half": Shock(lapse_factor=1.5),
    "lapses_down_by_half": Shock(lapse_factor=0.5),
}
# The weights of errors in a product's value and in a year's profit. An error in the whole book's value has 1.
PRODUCT_WEIGHT, YEAR_WEIGHT = 0.2, 0.05
RANK_TOLERANCE = 1e-9


class Figures(NamedTuple):
    """A `case` is the base, a shock or the profit by year. Candidates are numbered by `position`."""

    book: pl.DataFrame  # for each case, measure and group: the `amount`, and the `size` that an error is set against
    candidates: pl.DataFrame  # for each case and candidate: a column for each measure
    profits: pl.DataFrame  # for each candidate and year: the `amount`


def _measures(model: Model) -> list[str]:
    noted = dict.fromkeys(own.column for own in model.memoranda() if own.fitted and own.timing != "period")
    return [*present_value_signs(model.lines()), "npv", "cost_of_capital", "reserve", *noted, "count"]


def kinds_of_policy(model: Model) -> dict[str, pl.Expr]:
    """The policies that have left their state at issue, and those on two lives. Others could not stand for them."""
    products, kinds = model.study.products, dict[str, pl.Expr]()
    for states in (WHO_IS_ALIVE, HEALTH):
        if names := [name for name, product in products.items() if states_of(product) == states]:
            kinds |= {state: col("product").is_in(names) & (col("current_state") == state) for state in states[1:]}
    if names := [name for name, product in products.items() if lives_insured(product)]:
        kinds["on_two_lives"] = col("product").is_in(names) & HAS_SECOND_LIFE
    return kinds


def _by_kind(model: Model) -> dict[str, tuple[str, str]]:
    """The further measures of the base case, each with the amount and the kind of policy that it adds up."""
    return {f"{amount}_{kind}": (amount, kind) for kind in kinds_of_policy(model) for amount in ("count", "reserve")}


def figures(model: Model, policies: pl.DataFrame, judged: Mapping[str, Shock]) -> Figures:
    """One pass over a batch gives all that is needed to choose points and judge them. Candidates have `candidate_`."""
    measures = _measures(model)
    results = value(model, policies).policy_results.with_columns(position=policies["candidate_"])
    years = pl.int_ranges("first_year", col("first_year") + col("signature").list.len())
    profits = results.select("position", *GROUP, measure=years, amount="signature").explode("measure", "amount")
    profits = profits.filter(col("amount") != 0)

    def summary(own: pl.DataFrame, cases: Shocked) -> tuple[list[tuple[Any, ...]], pl.DataFrame]:
        group, chosen = (own["product"][0], own["in_force_"][0]), np.flatnonzero(own["candidate_"].is_not_null())
        amounts = {case: found | {"count": own["count"].to_numpy()} for case, found in cases.items()}
        sums = [
            (case, m, *group, found[m].sum(), abs(found[m]).sum()) for case, found in amounts.items() for m in measures
        ]
        rows = own.select(position="candidate_", product="product", in_force="in_force_")[np.tile(chosen, len(cases))]
        columns = {m: np.concatenate([found[m][chosen] for found in amounts.values()]) for m in measures}
        return sums, rows.with_columns(
            case=pl.Series(list(cases)).gather(np.arange(len(cases)).repeat(len(chosen))), **columns
        )

    added = as_shocks({name: keys for feature in model.features() for name, keys in feature.large_shocks.items()})
    shocks = FITTED | added | {JUDGED + name: shock for name, shock in judged.items()}
    sums, rows = zip(*shocked_values(model, shocks, policies, measures[:-1], summary), strict=True)
    kinds = policies.select(**kinds_of_policy(model))
    by_kind = {name: col(amount) * kinds[kind] for name, (amount, kind) in _by_kind(model).items()}
    base = results.select("position", *GROUP, pl.lit(BASE).alias("case"), *measures, **by_kind)
    held = base.unpivot([*measures, *by_kind], index=GROUP, variable_name="measure", value_name="amount")
    totals = [_totals(held, BASE), _totals(profits, BY_YEAR)]
    book = pl.concat([*totals, pl.DataFrame([row for block in sums for row in block], totals[0].schema, orient="row")])
    candidates = pl.concat([base.drop_nulls("position"), *rows], how="diagonal")
    return Figures(_with_spared(book, shocks), _with_spared(candidates, shocks), profits.drop_nulls("position"))


def _totals(rows: pl.DataFrame, case: str) -> pl.DataFrame:
    sums = rows.lazy().group_by("measure", *GROUP).agg(col("amount").sum(), size=col("amount").abs().sum())
    return sums.select(pl.lit(case).alias("case"), col("measure").cast(pl.String), *GROUP, "amount", "size").collect()


def _with_spared(rows: pl.DataFrame, shocks: Mapping[str, Shock]) -> pl.DataFrame:
    """A product that a shock does not apply to keeps its base figures."""
    base = rows.filter(case=BASE)
    spared = (
        base.filter(~col("product").is_in(shock.products)).with_columns(case=pl.lit(case))
        for case, shock in shocks.items()
        if shock.products
    )
    return pl.concat([rows, *spared])


def weights(found: Figures, policies: int, points: int) -> np.ndarray:
    """A factor on each candidate's count that makes them match the book. At most `points` factors are above 0.

    Non-negative least squares keeps no more policies than it has equations. The equations go to the book's base
    values first, then to each kind of policy's and each product's, then to the principal components of the rest.
    """
    from scipy.optimize import nnls

    keys = ["case", "measure", *GROUP]
    fitted = ~col("case").str.starts_with(JUDGED)
    book = found.book.filter(fitted, col("size") > 0).group_by(keys).sum().sort(keys).with_row_index("equation")
    matrix = np.zeros((book.height, policies + 1))
    matrix[:, -1] = book["amount"]
    years = book.filter(case=BY_YEAR).select("equation", *GROUP, col("measure").cast(pl.Int64))
    cells = found.profits.join(years, on=[*GROUP, "measure"])
    matrix[cells["equation"], cells["position"]] = cells["amount"]
    for (case, *group), own in found.candidates.filter(fitted).group_by("case", *GROUP):
        equations = book.filter(case=case, **dict(zip(GROUP, group, strict=True)))
        for equation, measure in equations.select("equation", "measure").rows():
            matrix[equation, own["position"]] = own[measure]
    # Equations are chosen as if every candidate were of one size, so that a few large ones do not decide them.
    scale = np.linalg.norm(matrix / book["size"].to_numpy()[:, None], axis=0)
    scale[scale == 0] = 1.0
    matrix /= scale

    def sums(rows: pl.DataFrame, by: list[str], weight: float = 1.0) -> np.ndarray:
        groups = rows.group_by("case", "measure", *by, maintain_order=True).agg("equation", col("size").sum())
        totals = [weight * matrix[own].sum(axis=0) / size for own, size in groups.select("equation", "size").rows()]
        return np.reshape(totals, (-1, policies + 1))

    base, yearly = book.filter(case=BASE), book.filter(case=BY_YEAR)
    shocked = book.filter(~col("case").is_in([BASE, BY_YEAR]))
    yearly = yearly.with_columns(col("size").max().over(GROUP))
    rest = [sums(shocked, ["in_force"]), sums(shocked, GROUP, PRODUCT_WEIGHT), sums(yearly, ["in_force"], YEAR_WEIGHT)]
    of_a_kind = col("measure").str.contains("^(count|reserve)_")
    whole = [sums(base.filter(~of_a_kind), []), sums(base.filter(of_a_kind), [])]
    tiers = [*whole, sums(base, ["in_force"]), sums(base, GROUP), np.vstack(rest)]
    equations = _leading(tiers, points)
    return nnls(equations[:, :-1], equations[:, -1], maxiter=100 * points + 1000)[0] * scale[-1] / scale[:-1]


def _leading(tiers: list[np.ndarray], most: int) -> np.ndarray:
    """Orthonormal equations, up to `most` of them. Each tier adds only what the earlier tiers do not cover."""
    chosen = tiers[0][:0]
    for tier in (tier for tier in tiers if len(tier)):
        left = tier - (tier[:, :-1] @ chosen[:, :-1].T) @ chosen
        # The leading components are found roughly in a small square matrix, and then exactly among themselves.
        rough = np.linalg.eigh(left[:, :-1] @ left[:, :-1].T)[1][:, -2 * most :]
        left = rough.T @ left
        triangle = np.asarray(np.linalg.qr(left[:, :-1].T, mode="r"))
        mix, sizes, _ = np.linalg.svd(triangle.T, full_matrices=False)
        kept = min(most - len(chosen), int((sizes > RANK_TOLERANCE * np.linalg.norm(tier[:, :-1])).sum()))
        chosen = np.vstack([chosen, mix[:, :kept].T @ left / sizes[:kept, None]])
    return chosen


def errors(model: Model, found: Figures, factors: np.ndarray, judged: Iterable[str]) -> pl.DataFrame:
    """For each shock and measure, the relative error of the candidates when their counts have these factors."""
    names = {BASE: BASE} | {JUDGED + name: name for name in judged}
    measures, weighted = [*_measures(model), *_by_kind(model)], pl.lit(pl.Series(factors)).gather(col("position"))
    points = found.candidates.select("case", col(measures) * weighted).group_by("case").sum()
    points = points.unpivot(index="case", variable_name="measure", value_name="points")
    book = found.book.group_by("case", "measure").agg(book=col("amount").sum())
    both = pl.DataFrame([(case, measure) for case in names for measure in measures], ["case", "measure"], orient="row")
    for totals in (book, points):
        both = both.join(totals, on=["case", "measure"], maintain_order="left")
    error = (col("points") - col("book")) / col("book").abs()
    return both.filter(col("book") != 0).select(
        col("case").replace_strict(names).alias("shock"), pl.exclude("case"), error=error
    )
