"""`[ifrs17]`: the liability of each group of contracts, and its movements since the opening valuation."""

from .section import Ifrs17Section

__all__ = ["Ifrs17Section"]
