"""The checks that a run makes on itself, from what is staged, and the study's limits."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import polars as pl
import polars.selectors as cs

from ...schemas.controls import Controls
from ...schemas.faults import ControlFailed, InputError
from ...schemas.value import VALUE
from ...transforms.engine.lines import INCOME, OUTGO
from ...transforms.features.reinsurance.terms import is_reinsured
from ...transforms.model import Model
from ...warehouse.stage import Stage

col = pl.col
ROUNDING = 1e-9  # of the amounts that were added up
MOVES = {"policy_move": ("policies", "number of policies"), "value_move": ("value", "value of the policies")}
LARGE_MOVE = 0.25
LIKELY_CAUSES = {
    "policy_move": "The extract may be cut short, or hold other business than the last one.",
    "value_move": "An assumption, the extract or the unit of an amount may have changed; valuary diff shows which.",
}
SCHEMA = pl.Schema(
    {"control": pl.String, "description": pl.String}
    | dict.fromkeys(("expected", "actual", "share", "max_share"), pl.Float64)
    | {"passed": pl.Boolean}
)


class Control(NamedTuple):
    control: str
    description: str
    expected: float
    actual: float
    share: float | None
    max_share: float | None
    passed: bool


class LimitBroken(InputError):
    """A run has moved further from the last than the study allows."""


def own_controls(model: Model, stage: Stage, rows_read: int, sum_assured_read: float) -> pl.DataFrame:
    """Every control that needs no other run."""
    controls = [_agree("finite", "Figures that are not finite numbers", 0, _not_finite(stage))]
    if rows_read:
        book, rejected, left_out = _book_totals(stage), _rows_of(stage, "rejects"), _rows_of(stage, "left_out")
        others, fates = pl.concat([rejected, left_out]), "valued and rejected"
        fates = "valued, rejected and left out" if left_out.len() else fates
        controls += [
            _agree("rows", f"Rows read, against those {fates}", rows_read, book["rows"] + others.len()),
            _agree(
                "sum_assured",
                f"Sum assured read, against that {fates}",
                sum_assured_read,
                book["sum_assured"] + float(others.sum()),
                book["sum_assured"] + float(others.abs().sum()),
            ),
            *_present_values(model, stage, book),
            *_of_features(model, stage),
            _rejected_share(model.study.controls, rows_read - left_out.len(), rejected.len()),
        ]
    return _frame(controls)


def require_passed(controls: pl.DataFrame) -> None:
    if failed := [Control(*row) for row in controls.filter(~col.passed).rows()]:
        lines = [f"  {c.description}: expected {c.expected:,.2f}, found {c.actual:,.2f}" for c in failed]
        raise ControlFailed("\n".join(["The run failed its own controls, and was not published.", "", *lines]))


def require_few_rejects(limits: Controls, rows_read: int, rows_rejected: int, rejects: pl.DataFrame) -> None:
    if rows_rejected and not (control := _rejected_share(limits, rows_read, rows_rejected)).passed:
        why = (
            f"The run was not published: {rows_rejected:,} of {rows_read:,} rows are invalid, which is "
            f"{_percent(control.share)}, and controls.max_rejected_share allows {_percent(control.max_share)}."
        )
        raise InputError.from_faults(rejects, advice=why)


def judge_moves(stage: Stage, limits: Controls, last: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The moves since the last run, whose totals are in `last`, and warnings of the large ones.

    A move beyond its limit is an error. Where the study sets a limit, a move within it gets no warning.
    """
    if last.is_empty() or not stage.table_files("policy_results"):
        return _frame([]), []
    before = last.row(0, named=True)
    totals = {"policies": col("count").sum(), "value": VALUE.sum()}
    now = _add_up(stage, "policy_results", totals)
    controls, broken, warnings = [], [], []
    for name, (figure, words) in MOVES.items():
        old, new, limit = before[figure], now[figure], getattr(limits, f"max_{name}")
        share = (new - old) / abs(old) if old else None
        passed = limit is None or abs(new - old) <= (limit + ROUNDING) * abs(old)
        about = f"The {words}, against run {before['run_id']} at {before['valuation_date']}"
        controls.append(Control(name, about, old, new, share, limit, passed))
        move = f"{about}: {new:,.0f} from {old:,.0f}" + (f", a move of {_percent(share)}" if share else "")
        if not passed:
            broken.append(f"  {move}; controls.max_{name} allows {_percent(limit)}")
        elif limit is None and abs(new - old) > LARGE_MOVE * abs(old):
            warnings.append(f"{move}. {LIKELY_CAUSES[name]} If such moves are normal, set controls.max_{name}.")
    if broken:
        title = "{study} at {valuation_date} was not published: it moved too far.".format_map(stage.record())
        advice = (
            "Check the inputs. If the move is real, run again with --set controls.KEY=SHARE, or =none for no limit."
        )
        raise LimitBroken("\n".join([title, "", *broken, "", advice]))
    return _frame(controls), warnings


def _book_totals(stage: Stage) -> dict[str, float]:
    totals = {
        "rows": pl.len(),
        "sum_assured": (col("count") * col.sum_assured).sum(),
        "npv": col.npv.sum(),
        "pv_premiums": col.pv_premiums.sum(),
        "signatures": col.signature.list.sum().sum(),
    }
    return _add_up(stage, "policy_results", totals)


def _present_values(model: Model, stage: Stage, book: dict[str, float]) -> list[Control]:
    """The engine adds its figures up in two ways: over time for each policy, and over policies for each period."""
    account = stage.scan_table("cash_flows").collect()
    discount = pl.Series(model.risk_discount(int(account["period"].to_numpy().max(initial=0))))
    opening_discount = discount.gather((account["period"] - 1).clip(0))
    signs = {line.account: line.sign for line in model.lines()}
    signs |= {own.column: own.sign for own in model.memoranda() if own.sign}
    signs |= {"investment_income": INCOME, "opening_reserve": INCOME, "closing_reserve": OUTGO, "tax": OUTGO}
    turnover = pl.sum_horizontal(col("profit", *signs).abs())
    npv, premiums, profit, balance, discounted_size, size = account.select(
        npv=(col.profit * col.discount_factor).sum(),
        premiums=(col.premiums * opening_discount).sum(),
        profit=col.profit.sum(),
        balance=pl.sum_horizontal(sign * col(name) for name, sign in signs.items()).sum(),
        discounted_size=(turnover * opening_discount).sum(),
        size=turnover.sum(),
    ).row(0)
    return [
        _agree("npv", "The policies' NPV, against the account's discounted profit", book["npv"], npv, discounted_size),
        _agree(
            "pv_premiums",
            "The policies' present value of premiums, against the account's",
            book["pv_premiums"],
            premiums,
            discounted_size,
        ),
        _agree(
            "signatures", "The policies' signatures, against the account's profit", book["signatures"], profit, size
        ),
        *_ceded_premiums(model, stage, account, opening_discount),
        _agree("revenue_account", "The account's profit, against its income less its outgo", profit, balance, size),
    ]


def _ceded_premiums(model: Model, stage: Stage, account: pl.DataFrame, discount: pl.Series) -> Iterator[Control]:
    if is_reinsured(model.study):
        about = "The policies' present value of ceded premiums, against the account's"
        by_policy = _add_up(stage, "policy_results", {"total": col.pv_ceded_premiums.sum()})["total"]
        by_period = account["ceded_premiums"] * discount
        yield _agree("pv_ceded_premiums", about, by_policy, float(by_period.sum()), float(by_period.abs().sum()))


def _of_features(model: Model, stage: Stage) -> Iterator[Control]:
    for name, (about, expected, actual) in (own for feature in model.features() for own in feature.controls.items()):
        totals = {"expected": expected.sum(), "actual": actual.sum(), "size": expected.abs().sum()}
        yield _agree(name, about, **_add_up(stage, "policy_results", totals))


def _rows_of(stage: Stage, table: str) -> pl.Series:
    """The sum assured of each row that was set aside, or left out."""
    if not stage.table_files(table):
        return pl.Series(dtype=pl.Float64)
    rows = stage.scan_table(table).unique(["file", "row"], maintain_order=True)
    return rows.select(col.sum_assured.cast(pl.Float64)).collect().to_series()


def _not_finite(stage: Stage) -> float:
    figures = (~cs.float().is_finite()).sum()
    in_lists = (~cs.list(cs.float()).explode().is_finite()).sum()
    total = {"count": pl.sum_horizontal(pl.lit(0), figures, in_lists)}
    return sum(_add_up(stage, table, total)["count"] for table in stage.table_names())


def _add_up(stage: Stage, table: str, totals: dict[str, pl.Expr]) -> dict[str, Any]:
    """A file at a time, so that memory does not grow with the book."""
    parts = (pl.scan_parquet(file, glob=False).select(**totals).collect() for file in stage.table_files(table))
    return pl.concat(parts).sum().row(0, named=True)


def _rejected_share(limits: Controls, rows_read: int, rows_rejected: int) -> Control:
    share, limit = rows_rejected / rows_read, limits.max_rejected_share
    about = "Rows rejected, as a share of those read"
    return Control("rejected_share", about, rows_read, rows_rejected, share, limit, limit is None or share <= limit)


def _agree(name: str, about: str, expected: float, actual: float, size: float = 0.0) -> Control:
    passed = expected == actual or abs(expected - actual) <= ROUNDING * size
    return Control(name, about, expected, actual, None, None, passed)


def _frame(controls: Iterable[Control]) -> pl.DataFrame:
    return pl.DataFrame([tuple(control) for control in controls], schema=SCHEMA, orient="row")


def _percent(share: float | None) -> str:
    return f"{100 * (share or 0):.4g}%"
