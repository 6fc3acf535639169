"""A month end on the mixed book: a plain run, sensitivities, a year's period, Solvency II, IFRS 17 and compression.

Usage: python benchmarks/month_end.py [--policies N ...] [--repeats N] [--earlier VALUARY] [--only PATTERN]
VALUARY is an earlier release's command, which is then timed beside this one's.
"""

import argparse
import re
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from books import a_year_later, mixed_book, with_ifrs17
from timing import REPEATS, VALUARY, medians, timed, timed_run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, nargs="+", default=[200_000])
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--earlier", type=Path)
    parser.add_argument("--only", default="", help="A pattern; only the works whose names hold it are timed.")
    asked = parser.parse_args()
    releases = {"this release": VALUARY} | ({"the earlier release": asked.earlier} if asked.earlier else {})
    for size in asked.policies:
        with TemporaryDirectory() as scratch:
            study = mixed_book(Path(scratch), size)
            runs = {"a plain run": [], "with sensitivities": ["--set", "sensitivities={}"]}
            runs["with a period"] = a_year_later(study)
            works = {
                f"{work}, {release}": partial(timed_run, valuary, study, *options)
                for work, options in runs.items()
                for release, valuary in releases.items()
            }
            solvency = ["--set", "solvency.curve=0.03"]  # an earlier release may not have it
            works["with Solvency II, this release"] = partial(timed_run, VALUARY, study, *solvency)
            # The opening study is a file, so the second of these includes the first one's work on IFRS 17.
            first, opening = with_ifrs17(study), ["--set", "period.opening=ifrs17.toml"]
            works["with a first run of IFRS 17, this release"] = partial(timed_run, VALUARY, first)
            period = [*runs["with a period"], *opening]
            works["with a period and IFRS 17, this release"] = partial(timed_run, VALUARY, first, *period)
            works["compress"] = partial(timed, VALUARY, "compress", study, "--output", study.with_name("points.csv"))
            works = {name: work for name, work in works.items() if re.search(asked.only, name)}
            print(f"{size:,} policies, the median of {asked.repeats}")
            for name, timing in medians(works, asked.repeats).items():
                print(f"  {name}: {timing}", flush=True)


if __name__ == "__main__":
    main()
