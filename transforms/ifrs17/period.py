"""The policies of a period in their groups, with what was expected of them and what happened."""

from typing import NamedTuple

import polars as pl
from polars import col

from ...schemas.ifrs17 import Ifrs17
from ..period.cohorts import Cohorts, Span
from .actual import happened
from .curves import LockedIn
from .expected import AT_ISSUE, expect, with_new_contracts
from .fulfilment import Basis
from .groups import KNOWN, added_up, covered, grouped


class Movements(NamedTuple):
    held: pl.DataFrame  # the closing rows in force, each with its group
    expected: pl.DataFrame  # by group
    actual: pl.DataFrame  # by group; a row with no group has the costs of the policies that are left out


def movements(
    span: Span, keys: Ifrs17, locked: LockedIn, cohorts: Cohorts, closing: pl.DataFrame, known: pl.DataFrame
) -> Movements:
    """`keys` are the opening study's, `locked` starts at its date, and `known` has the groups of its policies."""
    bases = {stand_in: Basis(model, keys, span.opening, locked) for stand_in, model in span.models.items()}

    def expected_of(policies: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(expect(basis, policies.filter(unforeseen_=own), span.steps) for own, basis in bases.items())

    # A new policy is measured at issue before it has a group, because its group decides its locked-in curve.
    exposed = cohorts.exposed.filter(covered(span.opening.study), covered(span.closing.study)).drop(
        "group_id", strict=False
    )
    at_issue = expected_of(exposed.filter("new_").with_columns(group_id=pl.lit(None, pl.String)))
    held = grouped(span.closing, closing, known, onerous=at_issue.filter(AT_ISSUE > 0)["policy_id"])
    members = pl.concat([known, held.select(KNOWN.names()).join(known, "policy_id", "anti", maintain_order="left")])
    expected = expected_of(exposed.join(members.select("policy_id", "group_id"), "policy_id", maintain_order="left"))
    return Movements(held, added_up(with_new_contracts(expected)), added_up(happened(span, cohorts, members)))


def paid_to_no_policy(cohorts: Cohorts, opening: pl.DataFrame, closing: pl.DataFrame) -> pl.DataFrame:
    """The exits with a payment whose policy is in force in neither extract."""
    in_force = pl.concat(rows.filter(col("duration_months") > 0).select("policy_id") for rows in (opening, closing))
    return cohorts.exits.filter(col("amount") > 0).join(in_force, "policy_id", "anti").select("policy_id", "amount")
