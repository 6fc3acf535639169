from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ....flows.files.writer import check_output
from ....flows.study.settings import parse_settings
from ....schemas.faults import InputError
from ...options import OutputFile, OutputFormat

TableChoice = Literal[
    "measures",
    "fund",
    "cash",
    "profits",
    "premiums",
    "reserves",
    "periods",
    "accounts",
    "break-even",
    "horizons",
    "matrix",
    "loadings",
    "loaded-reserves",
    "life-values",
]


def _text(metavar: str, help: str) -> object:
    return Option(metavar=metavar, help=help)


def price(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A study, or a file of yearly amounts.")],
    product: Annotated[str | None, Option(help="The product to price, if the study has several.")] = None,
    age: Annotated[str | None, _text("AGE", "The age at entry.")] = None,
    term: Annotated[str | None, _text("YEARS", "The policy term. Leave it out for a whole life contract.")] = None,
    sum_assured: Annotated[str | None, _text("AMOUNT", "The sum assured, or an annuity's yearly amount.")] = None,
    sex: Annotated[str | None, _text("M|F", "The sex of the life insured.")] = None,
    premium: Annotated[str | None, _text("AMOUNT", "The annual premium to test.")] = None,
    premium_term: Annotated[str | None, _text("YEARS", "The premium term. Give 1 for a single premium.")] = None,
    frequency: Annotated[str | None, _text("N", "The number of premiums each year.")] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="NAME=VALUE", help="Give another column of the policy, such as channel=broker."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a key of the study, or of the file of yearly amounts."),
    ] = None,
    npv: Annotated[str | None, _text("AMOUNT", "Find the premium or charge that gives this NPV.")] = None,
    margin: Annotated[
        str | None, _text("RATE", "Find the premium or charge that gives this margin, such as 0.08 or 8%.")
    ] = None,
    irr: Annotated[str | None, _text("RATE", "Find the premium or charge that gives this IRR.")] = None,
    solve: Annotated[
        Literal["premium", "management-charge"], Option(help="The quantity to find with --npv, --margin or --irr.")
    ] = "premium",
    shape: Annotated[str | None, _text("A,B,...", "The relative size of the premium in each policy year.")] = None,
    profits: Annotated[
        str | None, _text("A,B,...", "Find each year's premium that gives this profit signature.")
    ] = None,
    cumulative: Annotated[
        str | None, _text("A,B,...", "Find each year's premium that gives these cumulative profits.")
    ] = None,
    zeroise: Annotated[bool, Option("--zeroise", help="Hold the smallest reserves that avoid later losses.")] = False,
    reserve_profits: Annotated[str | None, _text("A,B,...", "Find the reserves that give this profit vector.")] = None,
    rate_book: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write premium rates to this file, for a grid such as --age 20-60 --term 10,20."),
    ] = None,
    per: Annotated[float | None, Option(help="Quote the rate book's rates per this sum assured, such as 1000.")] = None,
    table: Annotated[TableChoice | None, Option("--show", help="Show this table instead of the summary.")] = None,
    form: OutputFormat = None,
    output: OutputFile = None,
    second_age: Annotated[str | None, _text("AGE", "The second life's age at entry.")] = None,
    second_sex: Annotated[str | None, _text("M|F", "The second life's sex.")] = None,
    survivor_share: Annotated[
        str | None, _text("SHARE", "The share of an annuity that continues to the second life.")
    ] = None,
) -> None:
    """Profit-test or price a contract, or write a rate book.

    Give --premium to test a premium. Give a target, such as --margin, to find the premium that meets it. The command
    can also find a management charge or the reserves.
    """
    from .display import show_price, show_rate_book
    from .request import PriceRequest, parse_numbers, parse_policy, parse_targets

    policy = {
        "entry_age": age,
        "term_years": term,
        "sex": sex,
        "sum_assured": sum_assured,
        "annual_premium": premium,
        "premium_term_years": premium_term,
        "premium_frequency": frequency,
        "second_entry_age": second_age,
        "second_sex": second_sex,
        "survivor_share": survivor_share,
    }
    request = PriceRequest(
        source,
        product,
        parse_policy(policy, columns),
        targets=parse_targets(npv=npv, margin=margin, irr=irr, shape=shape, profits=profits, cumulative=cumulative),
        zeroise=zeroise,
        solves_charge=solve == "management-charge",
        reserve_profits=None if reserve_profits is None else parse_numbers("reserve-profits", reserve_profits),
        settings=parse_settings(settings),
    )
    if rate_book is None and per is None:
        if output:
            check_output(output, request.inputs())
        show_price(request, table, form, output)
    elif rate_book is None or table or form or output:
        raise InputError("--per goes with --rate-book, and --show, --format and --output do not.")
    else:
        show_rate_book(request.rate_book(rate_book, per), rate_book)
