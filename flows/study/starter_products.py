"""Guessing each product of a first study, from its name and from what its policies show."""

import re

import polars as pl

from ...transforms.features.bonus.feature import TYPES as MAY_HAVE_BONUS
from ...transforms.features.funds.product import UNIT_LINKED
from ...transforms.features.states.keys import CRITICAL_ILLNESS, HEALTH, INCOME_PROTECTION, WHO_IS_ALIVE
from ...transforms.validation.statuses import NOTHING
from ...transforms.validation.unused_columns import DIAGNOSIS, WAIVER
from ..reading.names import words
from .text import toml_key

_TYPES = {
    INCOME_PROTECTION: r"income prot|disability inc|\b(ip|phi)\b|berufsunf",
    "annuity": r"annuit|pension|rente",
    "pure_endowment": r"pure endow",
    "endowment": r"endow|saving",
    "credit_life": r"credit|mortgage|loan",
    "whole_life": r"whole|\bwl\b",
    "term": r"\bterm\b|\blife\b|acceler",
    CRITICAL_ILLNESS: DIAGNOSIS,
}
_LINKED = r"\blinked\b|unitlinked|\bul(ip)?\b|universal"
_WITH_PROFITS = r"with ?profit|\bc?wp\b|(?<!non )\b(par|participating)\b"
_LAST_SURVIVOR = r"surviv|(last|second|2nd) (death|to die)|\bjl(ls|sd)\b"
_OWN_KEYS = {
    "credit_life": "loan_rate = 0.05  # PLACEHOLDER",
    UNIT_LINKED: """\
allocation = 1  # PLACEHOLDER: the share of each premium that buys units
management_charge = 0.01  # PLACEHOLDER: a yearly share of the fund
# The unit reserve is always held. You can add bid_offer_spread, policy_fee, cost_of_insurance and surrender_charge.""",
}
_CHOICES = {
    "type": "this was guessed from the product's name and its policies",
    "lives": '"first_death" ends at the first death, and "last_survivor" at the last',
    "illness": '"waiver" waives the premiums during illness, and "accelerated" pays on diagnosis',
    "bonus": 'a "simple" bonus is a share of the sum assured. A "compound" bonus is also earned on past bonuses',
}
_FUND_KEYS = """\
reserve = { method = "net_premium", basis = "expected" }  # PLACEHOLDER: a product with bonus needs a reserve
# shareholders = 0.1  # use this for a 90:10 fund. Without this line, all the surplus after bonuses is profit"""
_BONUS = "bonus = 0.01  # PLACEHOLDER: the yearly rate of reversionary bonus. You can add a terminal_bonus"
_GROWTH = "fund_growth = 0.04  # PLACEHOLDER: the yearly growth of the units, before charges"
_INCEPTION = 'inception = 0.005  # PLACEHOLDER: the yearly rate of claims for illness, or a table with kind = "rates"'
_RECOVERY = "recovery = 0.25  # PLACEHOLDER: the yearly rate at which the sick recover"
Product = dict[str, str]


def signs_in(frame: pl.DataFrame) -> dict[str, pl.Expr]:
    """What any policy of a product may show, that tells of its keys."""

    def column(name: str) -> pl.Expr:
        return pl.col(name) if name in frame else pl.lit(None, pl.Float64)

    def flagged(pattern: str) -> pl.Expr:
        names = [name for name in frame.select(pl.col(pl.String)).columns if re.search(pattern, name.replace("_", " "))]
        return pl.any_horizontal(False, *(~pl.col(name).str.contains(NOTHING) for name in names)).fill_null(False)

    in_force = (column("duration_months") > 0).fill_null(column("issue_date").is_not_null())
    state = column("current_state").cast(pl.String).str.to_lowercase()
    signs = {
        "for life": column("term_years").is_null(),
        "fund": column("fund_value") > 0,
        "guarantee": column("maturity_guarantee") > 0,
        "in force with no fund": in_force & column("fund_value").is_null(),
        "second life": column("second_entry_age").is_not_null() | column("second_birth_date").is_not_null(),
        "attached bonus": column("attached_bonus") > 0,
        "bonus": flagged(r"\bbonus"),
        "survivor": state.is_in(WHO_IS_ALIVE[1:]),
        "sick": state == HEALTH[1],
        "waiver": flagged(WAIVER),
        "no waiver": ~flagged(WAIVER),
        "diagnosis": flagged(DIAGNOSIS),
        "no diagnosis": ~flagged(DIAGNOSIS),
    }
    return {name: sign.any() for name, sign in signs.items()}


def likely_product(name: str, signs: set[str]) -> Product:
    """Keys that can be used together. A run warns of any column that they leave unused."""
    spoken = " ".join(words(name))
    if "fund" in signs or (
        ("guarantee" in signs or re.search(_LINKED, spoken)) and "in force with no fund" not in signs
    ):
        return {"type": UNIT_LINKED}
    kind = next((kind for kind, pattern in _TYPES.items() if re.search(pattern, spoken)), "term")
    with_profits = "attached bonus" in signs or re.search(_WITH_PROFITS, spoken)
    kind = "endowment" if with_profits and kind == "term" else kind
    keys = {"type": "whole_life" if "for life" in signs and kind != "annuity" else kind}
    if keys["type"] in MAY_HAVE_BONUS and (with_profits or "bonus" in signs):
        keys["bonus"] = "compound"
    if keys["type"] not in (INCOME_PROTECTION, CRITICAL_ILLNESS):
        if "sick" in signs or "no waiver" not in signs or re.search(WAIVER, spoken):
            keys["illness"] = "waiver"
        elif kind not in ("annuity", "pure_endowment") and (
            "no diagnosis" not in signs or re.search(DIAGNOSIS, spoken)
        ):
            keys["illness"] = "accelerated"
    if "second life" in signs and not _has_the_sick(keys):
        last = kind == "annuity" or "survivor" in signs or re.search(_LAST_SURVIVOR, spoken)
        keys["lives"] = "last_survivor" if last and not _covers_illness(keys) else "first_death"
    return keys


def _has_the_sick(keys: Product) -> bool:
    return keys["type"] == INCOME_PROTECTION or keys.get("illness") == "waiver"


def _covers_illness(keys: Product) -> bool:
    return "illness" in keys or keys["type"] in (INCOME_PROTECTION, CRITICAL_ILLNESS)


def product_notes(name: str, signs: set[str]) -> list[str]:
    keys, notes = likely_product(name, signs), []
    if "second life" in signs and "lives" not in keys:
        notes.append(f'"{name}" has second lives, which are not valued with a fund, a waiver or income protection')
    if "attached bonus" in signs and "bonus" not in keys:
        notes.append(f'"{name}" has attached bonuses, which are valued only for a whole life policy or an endowment')
    for sign, illness in (("waiver", "waiver"), ("diagnosis", "accelerated")):
        if {sign, f"no {sign}"} <= signs and not _covers_illness(keys):
            notes.append(
                f'only some policies of "{name}" seem to have cover for illness; give them a product of their own, '
                f'with illness = "{illness}"'
            )
    return notes


def product_text(name: str, keys: Product) -> str:
    lines = [f'{key} = "{value}"  # PLACEHOLDER: {_CHOICES[key]}' for key, value in keys.items()]
    lines += [_OWN_KEYS.get(keys["type"]), _FUND_KEYS * ("bonus" in keys)]
    return "\n".join(filter(None, [f"[products.{toml_key(name)}]", *lines]))


def basis_text(products: list[Product]) -> str:
    """The keys of the basis that only some products need, each after a line break."""
    needed = {
        _GROWTH: any(keys["type"] == UNIT_LINKED for keys in products),
        _BONUS: any("bonus" in keys for keys in products),
        _INCEPTION: any(map(_covers_illness, products)),
        _RECOVERY: any(map(_has_the_sick, products)),
    }
    return "".join(f"\n{line}" for line, is_needed in needed.items() if is_needed)
