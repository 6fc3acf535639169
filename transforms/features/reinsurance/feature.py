"""The feature that cedes a share of each policy to a reinsurer, and leaves the results net of that share."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import polars as pl

from ....schemas.faults import Problem
from ....schemas.study import Study
from ...engine.feature import Agreement, Feature
from ...engine.lines import INCOME, Memorandum
from ...engine.rates import Rates
from ...engine.terms import Terms
from .problems import treaty_notes, treaty_problems
from .terms import CEDED_LINES, ceded_shares, define_ceded, restate_as_net, treaty_of


class Reinsurance(Feature):
    product_keys: ClassVar = {"reinsurance": str}
    derived_columns: ClassVar = {"ceded_share": "The reinsurer's share of the policy."}
    memoranda = (
        Memorandum("opening_ceded_reserve", "today", "ceded_reserve", "The reinsurer's share of the reserve."),
        *(
            Memorandum(own.term, own.timing, own.present_value, f"{own.about} This column has the present value.")
            for own in CEDED_LINES
        ),
        Memorandum("ceded_profit", "end", "ceded_npv", "Present value of the profits that are ceded, after tax."),
        # The three recoveries are added up before they are summed over the policies, because that is quicker.
        *(
            Memorandum(term, "period", own.account, own.about, sign=-own.sign)
            for term, own in zip(("ceded_premium", "ceded_commission", "recovered"), CEDED_LINES, strict=False)
        ),
        Memorandum(
            "increase_in_ceded_reserves",
            "period",
            "increase_in_ceded_reserves",
            "The reinsurer's share of increase_in_reserves.",
            sign=INCOME,
        ),
    )

    controls: ClassVar = {
        "ceded_reserve": Agreement(
            "The reinsurers' share of the reserves, against the ceded reserve",
            (pl.col("ceded_share") * pl.col("reserve")).filter(pl.col("ceded_reserve") != 0),
            pl.col("ceded_reserve"),
        )
    }

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        return treaty_problems(study, product)

    def idle_keys(self, study: Study, product: str) -> Iterator[tuple[str, str]]:
        treaty = treaty_of(study, product)
        if treaty and treaty.terms == "risk_premium" and study.products[product].type == "pure_endowment":
            yield "reinsurance", "a pure endowment pays nothing on death, and so it has no sum at risk"

    def notes(self, study: Study, results: pl.LazyFrame) -> Iterator[str]:
        return treaty_notes(study, results)

    def assumptions(self, study: Study, product: str) -> dict[str, Any]:
        name = getattr(study.products[product], "reinsurance", "")
        return {f"treaties.{name}.{key}": value for key, value in study.treaties[name]}

    def life_tables(self, study: Study, product: str) -> list[Any]:
        return [treaty.rates] if (treaty := treaty_of(study, product)) and treaty.rates else []

    def derive(self, study: Study, policies: pl.DataFrame) -> dict[str, np.ndarray]:
        shares = np.zeros(policies.height)
        for product in study.products:
            if (treaty := treaty_of(study, product)) and (own := policies["product"] == product).any():
                shares[own.to_numpy()] = ceded_shares(treaty, policies.filter(own))
        return {"ceded_share": shares}

    def share_results(self, t: Terms, rates: Rates) -> None:
        treaty = treaty_of(rates.model.study, rates.block.product)
        assert treaty is not None
        define_ceded(t, rates.block, treaty)
        restate_as_net(t, rates)
