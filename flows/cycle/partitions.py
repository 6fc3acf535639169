"""Frames too large for memory, brought together by policy a share at a time."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

SHARE_POLICIES = 50_000


def by_policy(
    policies: int, *frames: Iterable[pl.DataFrame], scratch: Path | None = None
) -> Iterator[list[pl.DataFrame]]:
    """For each share of about so many `policies`, every frame's rows for them. Each frame comes in one part or more."""
    shares = -(-policies // SHARE_POLICIES)
    if shares <= 1:
        yield [pl.concat(parts) for parts in frames]
        return
    with TemporaryDirectory(dir=scratch) as folder:
        empties, files = [], [[list[Path]() for _ in frames] for _ in range(shares)]
        for place, parts in enumerate(map(iter, frames)):
            first = next(parts)
            empties.append(first.clear())
            for number, part in enumerate(chain([first], parts)):
                for (share,), rows in part.group_by((pl.col("policy_id").hash() % shares).alias("share_")):
                    files[share][place].append(Path(folder, f"{share}-{place}-{number}.arrow"))
                    rows.select(first.columns).write_ipc(files[share][place][-1])
        for own in files:
            yield [
                pl.concat([empty, *(pl.read_ipc(file.read_bytes()) for file in parts)])
                for empty, parts in zip(empties, own, strict=True)
            ]
