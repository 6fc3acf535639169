"""Sorting policies into blocks, and projecting several blocks at a time."""

from collections.abc import Callable, Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import BoundedSemaphore
from typing import TypeVar

import polars as pl

from .engine.block import Block, first_of_a_kind
from .engine.projection import runs_of
from .engine.rates import cell_columns
from .engine.tariff import tariff_columns
from .model import Model
from .timetable import timetable

BLOCK_SIZE = 3_000_000  # rows of the tables that a block holds in memory
ROWS_A_POLICY = 50  # what a policy takes besides the tables of its cell
MOST_THREADS = 6  # more would only queue for the GIL

T = TypeVar("T")


def blocks(model: Model, policies: pl.DataFrame, products: Container[str] | None = None) -> Iterator[Block]:
    """A block is of one product, and either in force or new. `position_` is each policy's row in `policies`."""
    for (name,), own in policies.with_row_index("position_").group_by("product", maintain_order=True):
        if products is not None and name not in products:
            continue
        added = list[str]()
        for feature in model.features(name):
            added += [*feature.cell_columns, *feature.further_cell_columns(model.study, own.columns)]
        cell = cell_columns(model.basis(name)) + added
        bases = (model.basis(name, basis) for basis in model.own_bases(name).values())
        tariff = [*cell, *(column for basis in bases for column in tariff_columns(basis))]
        timed = timetable(model, name, own).with_columns(in_force_=pl.col("duration_") > 0)
        timed = timed[_like_policies_together(timed, cell, tariff)]
        new = timed.height - int(timed["in_force_"].sum())
        for business in filter(len, (timed[:new], timed[new:])):
            # A cell's tariff is worked out from issue, so it is the whole term that takes memory.
            tables = first_of_a_kind(business, tariff) * business["longest_term_"].to_numpy() * model.steps_per_year
            for run in runs_of(tables + ROWS_A_POLICY, BLOCK_SIZE):
                yield Block(model, name, business[run], model.product_types[name], model.guarantee_rate(name), added)


def _like_policies_together(policies: pl.DataFrame, cell: list[str], tariff: list[str]) -> pl.Series:
    """An order with new business first, in which cells are few and neighbours are about equally long.

    Sorting on one number is quicker than on many columns. Two kinds that share a number only make more cells.
    """
    key = pl.col("in_force_").cast(pl.UInt64)
    for columns, kinds in ((cell, 2**28), (tariff, 2**22)):
        key = key * kinds + pl.lit(policies[list(dict.fromkeys(columns))].hash_rows()) % kinds
    return policies.select((key * 2**12 + pl.col("rows_").cast(pl.UInt64)).arg_sort()).to_series()


@cache
def _places(threads: int) -> BoundedSemaphore:
    """All callers share these places, so that memory is bounded however many of them project at once."""
    return BoundedSemaphore(threads)


def map_blocks(
    model: Model, policies: pl.DataFrame, fold: Callable[[Block], T], products: Container[str] | None = None
) -> list[T]:
    """Give every block, or those of some products, to `fold`, several at a time."""
    # There is one thread more than there are cores, since each spends part of its time waiting for polars.
    size = min(pl.thread_pool_size() + 1, MOST_THREADS)
    at_work = _places(size)

    def folded(block: Block) -> T:
        with at_work:
            return fold(block)

    with ThreadPoolExecutor(size) as threads:
        return list(threads.map(folded, blocks(model, policies, products)))
