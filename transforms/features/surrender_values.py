"""What a surrender pays at the end of its period: a fixed value, or a share of the reserve held."""

from collections.abc import Iterator

import polars as pl

from ...schemas.faults import Problem
from ...schemas.keyed import is_nil
from ...schemas.products import Product, Surrender
from ...schemas.study import Study
from ..engine.block import Block
from ..engine.contract_terms import on_own_basis
from ..engine.decrements import define_decrements
from ..engine.feature import Feature
from ..engine.formulas import ONE, ZERO, at_least, by_policy_year, constant, floored, only
from ..engine.rates import Rates
from ..engine.tariff import define_closing, define_tariff
from ..engine.terms import Terms

PATRIA_SHARE, PATRIA_FROM_YEAR = 2 / 3, 3


class SurrenderValues(Feature):
    def used_by(self, product: Product) -> bool:
        return product.surrender is not None

    def bases(self, product: Product) -> dict[str, str | None]:
        return {"surrender": product.surrender.basis if product.surrender else None}

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        rule, unreserved = study.products[product].surrender, study.products[product].reserve.method == "none"
        if rule and rule.rule == "share_of_reserve" and rule.share and unreserved and has_lapses(study, product):
            reason = "would pay nothing, because the product has no reserve; give it a reserve, or choose another rule"
            yield f"products.{product}.surrender.rule", "share_of_reserve", reason

    def define_values(self, t: Terms, block: Block) -> None:
        model, rule = block.model, block.model.study.products[block.product].surrender
        assert rule is not None
        allowed, fixed, share = _allowed(rule, t.year), ZERO, ZERO
        if rule.rule == "share_of_reserve":
            share = only(allowed, constant(rule.share or 0))
            if any(
                model.basis(block.product, own).lapse_in_final_period for own in (None, model.study.valuation.basis)
            ):
                fixed = only(t.final, share * t.survival_benefit)  # the reserve is then the maturity about to be paid
        elif rule.rule == "schedule":
            fixed = only(allowed, _scheduled(t, rule, t.year))
        else:
            value = _tariff_value(t, block, rule)
            fixed = only(allowed, floored(value) if rule.floor else value)
        t.workings(fixed_surrender_value=fixed, surrender_share=share)

    def surrender_at_start(self, t: Terms, block: Block) -> pl.Expr:
        rule = block.model.study.products[block.product].surrender
        assert rule is not None
        year = (t.period - 1) // block.model.steps_per_year
        if rule.rule == "share_of_reserve":
            value = constant(rule.share or 0) * floored(t.opening_reserve)
        elif rule.rule == "schedule":
            value = _scheduled(t, rule, year)
        else:
            net, zillmerised = (t.unnamed(t.column(f"surrender_{name}_value")) for name in ("net", "zillmer"))
            value = _patria(rule, net, zillmerised) if rule.rule == "patria" else zillmerised
            value = floored(value) if rule.floor else value
        return only(t.period > 0, only(_allowed(rule, year), value))


def _allowed(rule: Surrender, year: pl.Expr) -> pl.Expr:
    from_year = rule.from_year or (PATRIA_FROM_YEAR if rule.rule == "patria" else 1)
    return year >= from_year - 1 if from_year > 1 else ONE


def _scheduled(t: Terms, rule: Surrender, year: pl.Expr) -> pl.Expr:
    unit = t.sum_with_bonus if "sum_with_bonus" in t else t.sum_assured
    return unit * by_policy_year(rule.values or [], year)


def _patria(rule: Surrender, net: pl.Expr, zillmerised: pl.Expr) -> pl.Expr:
    return at_least((PATRIA_SHARE if rule.share is None else rule.share) * net, zillmerised)


def has_lapses(study: Study, product: str) -> bool:
    """Whether any policy lapses, on the projected basis or under a shock."""
    basis = study.bases.get(study.valuation.basis or "")
    lapses = [basis.for_product(product).lapse] if basis else []
    return not all(map(is_nil, [*lapses, *(shock.set.lapse for shock in study.shocks.values())]))


def _tariff_value(t: Terms, block: Block, rule: Surrender) -> pl.Expr:
    s = t.on_basis("surrender_")
    define_tariff(s, block, rule.basis, rule.zillmer, "double" if rule.rule == "patria" else rule.tariff)
    define_closing(s, "closing_value", s.zillmer_value)
    zillmerised = t.survival_benefit + s.closing_value
    if rule.rule == "patria":
        define_closing(s, "closing_net_value", s.net_value)
        return _patria(rule, t.survival_benefit + s.closing_net_value, zillmerised)
    if rule.rule == "fair_value":
        e = _unshocked(t, block)
        pre_empted = (e.death_alone - e.death_rate) / e.lapse_rate
        return zillmerised + only(e.lapse_rate > 0, pre_empted * (t.death_benefit * e.claim_accumulation - zillmerised))
    return zillmerised


def _unshocked(t: Terms, block: Block) -> Terms:
    """The decrements and interest of the projected basis as it was before any shock."""
    if block.product not in block.model.shocked:
        return t
    basis = block.model.basis(block.product, block.model.study.valuation.basis)
    rates = Rates(on_own_basis(t, block, "unshocked_", basis), block, basis)
    define_decrements(rates)
    rates.define_interest()
    return rates.t
