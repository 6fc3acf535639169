"""From a salary to the yearly pension that a member's own savings leave unpaid."""

import polars as pl
from polars import col

from ...schemas.pensions import Fund
from .basis import annuity_due, discount


def with_deficits(members: pl.DataFrame, fund: Fund) -> pl.DataFrame:
    """Derive `deficit` wherever the list gives none, and mark who is `in_fund`.

    A member whose savings buy the whole promise needs nothing, and must not keep the fund open.
    """
    derived = col.deficit.is_null()
    promised = own = pl.lit(None, pl.Float64)
    if basis := fund.salary:
        interest = fund.interest if basis.interest is None else basis.interest
        final_salary = col.salary / discount(basis.growth, (col.wait - 1).clip(0))
        net_interest = (interest - basis.growth) / (1 + basis.growth)
        contributions = basis.contribution_rate * col.salary * annuity_due(net_interest, col.wait)
        savings = contributions / discount(interest, col.wait)
        promised = pl.when(derived).then(basis.promised_share * final_salary)
        own = pl.when(derived).then(savings / annuity_due(interest, pl.lit(fund.term_years)))
    # A promise that is met exactly must not leave a deficit of rounding error.
    short = col.own_pension < col.promised_pension * (1 - 1e-12)
    return members.with_columns(promised_pension=promised, own_pension=own).with_columns(
        deficit=pl.coalesce(col.deficit, pl.when(short).then(col.promised_pension - col.own_pension).otherwise(0.0)),
        in_fund=(col.count > 0) & (~derived | short),
    )
