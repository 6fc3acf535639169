"""A period's analysis of surplus, movement in embedded value and experience, from the ledgers of all its batches."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from ....schemas.notes import Caution
from ....transforms.model import Model
from ....transforms.period import bonus, surplus
from ....transforms.period.amounts import added_sources
from ....transforms.period.expenses import EXPECTED_COSTS, amounts_due, spending
from ....transforms.period.experience import judged
from ....transforms.period.movement import movement, rolled_net_worth, steps_by_product
from ....transforms.period.reconciliation import breaks, reconciliation, with_counts
from ....transforms.period.surplus import HELD
from ....warehouse.stage import Stage
from ...reading.names import quoted_list
from ..section import Findings, Section
from .actuals import unstaged
from .fund_warnings import fund_warnings
from .net_worth import net_worth_notes
from .staged import ACTUALS, OPENING, OPENING_TOTALS, SET_ASIDE, staged_span
from .treaty_warnings import treaty_warnings

col = pl.col
REMARKS = {
    "breaks": "the extracts and the exits disagree, which shows in data_changes; see the view reconciliation_breaks",
    "unforeseen": "the opening study has no assumptions, so the closing study's stood in for them",
}
ILLNESS_COLUMNS = {
    "reconciliation": {"diagnoses": "Policies that ended with a diagnosis."},
    "exposures": {
        "sick_exposure": "The part of the exposure in which the life was sick.",
        "inceptions": "Actual diagnoses, and lives that started a step healthy and ended it sick.",
        "expected_inceptions": "Inceptions expected on the opening basis.",
        "recoveries": "Lives that started a step sick and ended it healthy.",
        "expected_recoveries": "Recoveries expected on the opening basis.",
    },
}


def earned_in_a_step(model: Model, actuals: pl.DataFrame) -> float:
    return (1 + actuals["earned"].item()) ** (1 / model.steps_per_year) - 1


class Analysis:
    """A second pass over the policies, since their actual expenses are not known until all the expected ones are."""

    def __init__(self, section: Section, model: Model, stage: Stage) -> None:
        self.section, self.stage, self.span = section, stage, staged_span(stage.read_input, model)
        self.actuals = unstaged(stage.read_input(ACTUALS))
        self.earned = earned_in_a_step(model, stage.read_input(ACTUALS))
        self.sums = defaultdict[str, list[pl.DataFrame]](list)
        for name in ("opening_totals", "rates", "tallies"):
            self.sums[name] = pl.collect_all(stage.scan_workings(name))
        self.remarks = Counter[str]()

    def findings(self) -> Findings:
        costs = (part.select("expected_expenses", *EXPECTED_COSTS).sum() for part in self.stage.scan_workings("ledger"))
        expected = pl.concat(part.collect() for part in costs).sum().row(0, named=True)
        spent = spending(self.actuals["expenses"], expected)
        book = surplus.shared(pl.concat(self.sums["rates"]), self.span, spent)
        self._analyse(book)
        self._describe(book)
        opening, closing = self.span.opening.study.valuation, self.span.closing.study.valuation
        steps = self._movement(book)
        counted = pl.concat(self.sums["tallies"])
        record = {
            "opening_run_id": self.stage.read_input(OPENING)["run_id"],
            "opening_date": opening.date,
            "months": self.span.months,
            "expense_ratio": spent.total / expected["expected_expenses"] if expected["expected_expenses"] else None,
            "expenses": spent.total,
        }
        tables = {
            "periods": pl.DataFrame(self.actuals | record).cast({pl.Null: pl.Float64}),
            "surplus_by_product": self._total("surplus", "position", "source"),
            "revenue_accounts": self._total("revenue_accounts", "position", "line"),
            "reconciliation": self._total("reconciliation"),
            "ev_movement": steps,
            "experience": pl.concat([judged(counted, ["product"]), judged(counted, [])], how="diagonal"),
        }
        notes = [f"For {n:,} {'policy' if n == 1 else 'policies'}, {REMARKS[k]}." for k, n in self.remarks.items() if n]
        notes += _notes_on_kinds(self.actuals["expenses"], amounts_due(expected))
        notes += fund_warnings(self.stage.scan_workings("ledger")) if book.linked else []
        notes += treaty_warnings(self.span)
        if products := self._restatement["product"].to_list():
            notes.append(
                Caution(
                    f"This version of Valuary values {quoted_list(products)} differently from the version that made "
                    f"the opening run, and the difference shows as unexplained. Value {opening.date} again first."
                )
            )
        return Findings(tables, [*notes, *net_worth_notes(opening, closing, steps)])

    def _describe(self, book: surplus.Shared) -> None:
        """The columns that only some periods have."""
        sources = (
            ["fund_growth"] * book.linked
            + ["morbidity"] * book.illness
            + ["reinsurance"] * book.reinsured
            + added_sources(book.lines)
        )
        about = {name: f"The gain from the difference between actual and expected {name}." for name in sources}
        if about := about | (bonus.SOURCES if book.with_profits else {}):
            self.stage.describe({"surplus": about})
        if book.illness:
            self.stage.describe(ILLNESS_COLUMNS)
        if "fund_growth" in self.actuals:
            self.stage.describe({"periods": {"fund_growth": "The effective yearly growth that the funds achieved."}})

    def _movement(self, book: surplus.Shared) -> pl.DataFrame:
        opening, closing = self.span.opening.study.valuation.net_worth, self.span.closing.study.valuation.net_worth
        assert opening != "rolled", "an opening valuation is staged with its amount"
        paid_in = (self.actuals["capital_raised"] or 0.0) - (self.actuals["dividends"] or 0.0)
        if closing == "rolled":
            closing = rolled_net_worth(
                book, opening=opening, earned=self.earned, profit=self._profit(), paid_in=paid_in
            )
        steps = self._total("steps", "position", "step")
        return movement(steps, book, opening=opening, closing=closing, earned=self.earned, paid_in=paid_in)

    def _profit(self) -> float:
        return float(pl.concat(self.sums["surplus"]).filter(source="actual")["amount"].sum())

    def _analyse(self, book: surplus.Shared) -> None:
        set_aside = self.stage.read_input(SET_ASIDE)
        standing = self.stage.scan_workings("at_maturity")
        for share, rows in enumerate(self._analysed(book)):
            counts = with_counts(rows, standing[share].collect())
            broken = breaks(counts, set_aside)
            self._store("reconciliation_breaks", broken, f"{share:05}")
            self.remarks["breaks"] += broken["policy_id"].n_unique()
            self._keep(surplus.by_policy(rows, book), book, f"{share:05}")
            self.sums["revenue_accounts"].append(surplus.revenue_accounts(rows, book))
            self.sums["reconciliation"].append(reconciliation(counts, book.illness))
            self.sums["steps"].append(steps_by_product(rows, book))
        if self.actuals["profit"] is not None:
            self._keep(surplus.gap_to_the_accounts(self.actuals["profit"] - self._profit(), book), book, "accounts")

    def _analysed(self, book: surplus.Shared) -> Iterator[pl.DataFrame]:
        extras = surplus.unallocated(book, self._restatement)
        for share, ledger in enumerate(part.collect() for part in self.stage.scan_workings("ledger")):
            self.remarks["unforeseen"] += ledger.filter("unforeseen")["policy_id"].n_unique()
            rows = surplus.analysed(ledger, book, self.earned)
            yield pl.concat([rows, extras.clear() if share else extras], how="diagonal")

    def _keep(self, policies: pl.DataFrame, book: surplus.Shared, part: str) -> None:
        self._store("surplus", policies, part)
        self.sums["surplus"].append(surplus.surplus(policies, book))

    def _store(self, table: str, rows: pl.DataFrame, part: str) -> None:
        """A table with a row for each policy is staged a share at a time."""
        self.stage.write_table(table, self.section.checked(table, rows), part)

    @cached_property
    def _restatement(self) -> pl.DataFrame:
        """A stored opening run counts as it was stored, even if this release would value it differently."""
        now = self._total("opening_totals").select("product", *HELD)
        stored = next(iter(pl.collect_all(self.stage.scan_inputs(OPENING_TOTALS))), now)
        both = stored.join(now, on="product", how="left", suffix="_now", maintain_order="left").fill_null(0.0)
        same = pl.all_horizontal(col(name).is_close(col(f"{name}_now"), rel_tol=1e-9, abs_tol=1e-4) for name in HELD)
        return both.filter(~same).select("product", *(col(name) - col(f"{name}_now") for name in HELD))

    def _total(self, name: str, *keys: str) -> pl.DataFrame:
        return pl.concat(self.sums[name]).group_by(*keys, "product").sum().sort(*keys, "product", nulls_last=True)


def _notes_on_kinds(spent: float | dict[str, float], due: dict[str, float]) -> Iterator[str]:
    if not isinstance(spent, dict):
        return
    for kind, amount in due.items():
        if amount and kind not in spent:
            yield f"The period's expenses do not give `{kind}`, so that kind is taken as expected: {amount:,.0f}."
        elif not amount and spent.get(kind):
            yield f"The period's expenses give {spent[kind]:,.0f} for `{kind}`. None was expected, so it is all a loss."
