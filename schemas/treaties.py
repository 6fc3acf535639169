"""`[treaties.NAME]`: the share of each policy that a reinsurer takes, and what it is paid for that."""

from typing import Literal

from .keyed import Amounts, FixedAmount, FixedShare, TableName
from .section import Keys


class Treaty(Keys):
    terms: Literal["original", "risk_premium"]
    share: FixedShare = 1.0
    retention: FixedAmount = 0.0
    commission: Amounts = 0.0
    rates: TableName | None = None
    rates_factor: Amounts = 1.0
