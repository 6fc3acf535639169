"""The feature for a policy that ends on the first of two deaths, or on the last."""

from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import polars as pl
from polars import col

from ....schemas.basis import Assumptions
from ....schemas.faults import Problem
from ....schemas.products import Product
from ....schemas.study import Study
from ...engine.block import Block
from ...engine.decrements import Chances
from ...engine.feature import Doubt, ExtractColumn
from ...engine.formulas import ONE, either, is_zero
from ...engine.product_type import Rule
from ...engine.rates import Rates
from ...engine.resolved_study import ResolvedStudy
from ...engine.terms import Terms
from . import chances
from .current_state import CURRENT_STATE, STATE, WithStates, define_current_state
from .keys import WHO_IS_ALIVE, Lives, ends_on_diagnosis, illness_of, lives_insured, states_of, unsupported
from .lives import HAS_SECOND_LIFE, SECOND, as_second_life, lives_of

ADULT = 16


class TwoLives(WithStates):
    product_keys: ClassVar = {"lives": Lives}
    columns: ClassVar = {
        "second_entry_age": ExtractColumn(pl.Int64, None, "The second life's age at issue.", needed=True),
        "second_birth_date": ExtractColumn(pl.Date, None, "The second life's date of birth."),
        "second_sex": ExtractColumn(pl.String, None, "The second life's sex: M or F."),
        "second_mortality_loading": ExtractColumn(pl.Float64, 1.0, "The factor on the second life's rates of death."),
        "survivor_share": ExtractColumn(pl.Float64, 1.0, "The share of an annuity paid after the first life dies."),
        **CURRENT_STATE,
    }
    cell_columns = ("survivor_share",)

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        own = study.products[product]
        yield from unsupported(study, product, "lives")
        if illness_of(own) and not (lives_insured(own) == "first_death" and ends_on_diagnosis(own)):
            reason = f'cannot be used with "{illness_of(own)}". Only "first_death" can be combined with illness, and '
            yield f"products.{product}.lives", lives_insured(own), reason + "only where a diagnosis ends the policy"

    def completed(self, study: Study, product: str, rows: pl.DataFrame) -> tuple[pl.DataFrame, Counter[str]]:
        rows, remarks = super().completed(study, product, rows)
        own, shares = study.products[product], rows.filter(HAS_SECOND_LIFE)["survivor_share"]
        if own.type == "annuity" and states_of(own) and (shares == 1).all():
            remarks[f'the second life gets all of "{product}", since no row gives a survivor_share below 1'] = len(
                shares
            )
        return rows, +remarks

    def rules(self, study: Study) -> list[Rule]:
        share = col("survivor_share")
        annuities = [name for name, own in study.products.items() if own.type == "annuity" and states_of(own)]
        survivors = col("product").is_in([name for name, own in study.products.items() if states_of(own)])
        return [
            (
                ~col("second_mortality_loading").is_between(0, 50),
                "second_mortality_loading",
                "must be between 0 and 50",
            ),
            (~share.is_between(0, 1), "survivor_share", "must be between 0 and 1; for half, write 0.5"),
            (
                (share != 1) & share.is_between(0, 1) & ~col("product").is_in(annuities),
                "survivor_share",
                'applies only to an annuity with lives = "last_survivor"; any other policy has a blank or 1',
            ),
            (
                survivors & ~HAS_SECOND_LIFE & STATE.is_in(["both", "second"]),
                "second_entry_age",
                pl.format('is needed for a policy in the state "{}"', STATE),
            ),
            *self.state_rules(study, WHO_IS_ALIVE),
        ]

    def doubts(self, study: Study) -> Iterator[Doubt]:
        yield from super().doubts(study)
        for_two = col("product").is_in([name for name, product in study.products.items() if lives_insured(product)])
        age, loading = col("second_entry_age"), col("second_mortality_loading")
        yield Doubt(
            ~for_two & (age > 0),
            "it has a second life, but its product has no key lives, so it was valued on the first life alone",
            "second_entry_age",
        )
        yield Doubt(
            for_two & (age < ADULT) & (col("entry_age") >= ADULT),
            "the second life is a child. For a policy on one life, leave second_entry_age blank",
            "second_entry_age",
        )
        yield Doubt(
            for_two & ~HAS_SECOND_LIFE & col("second_sex").is_not_null(),
            "the second life has a sex but no age, so the policy was valued on the first life alone",
            "second_sex",
        )
        yield Doubt(
            for_two & ~HAS_SECOND_LIFE & col("survivor_share").is_between(0, 1, closed="none"),
            "it has a survivor's share but no second age, so the policy was valued on the first life alone",
            "survivor_share",
        )
        yield Doubt(
            for_two & HAS_SECOND_LIFE & ~loading.is_between(0.4, 10),
            "the second life's loading is a factor. A standard life has 1, and 25% extra mortality is 1.25",
            "second_mortality_loading",
        )

    def further_cell_columns(self, study: Study, columns: list[str]) -> list[str]:
        own = ["entry_age", "mortality_loading", *study.key_columns()]
        return [SECOND + name for name in dict.fromkeys(own) if SECOND + name in columns]

    def term_for_life(
        self, model: ResolvedStudy, product: Product, basis: Assumptions, policies: pl.DataFrame
    ) -> pl.Series:
        ends = pl.DataFrame(
            {
                str(n): model.years_left(basis.mortality, life)
                for n, life in enumerate((policies, as_second_life(policies)))
            }
        )
        return ends.min_horizontal() if lives_insured(product) == "first_death" else ends.max_horizontal()

    def define_contract(self, t: Terms, block: Block) -> None:
        if not states_of(block.model.study.products[block.product]):
            return
        define_current_state(t, block, WHO_IS_ALIVE)
        if block.model.study.products[block.product].type == "annuity":
            share = block.each(t, block["survivor_share"])
            shares = [ONE, ONE, share if is_zero(t.guaranteed) else either(t.guaranteed, ONE, share)]
            t.restate(
                survival_benefit=t.survival_benefit * t.by_closing_state(shares),
                advance_payment=t.advance_payment * t.by_opening_state(shares),
            )

    def chances(self, rates: Rates) -> Chances | None:
        product = rates.model.study.products[rates.block.product]
        if illness_of(product):
            return None
        lives = chances.first_death if lives_insured(product) == "first_death" else chances.last_survivor
        return lives(*lives_of(rates, product))
