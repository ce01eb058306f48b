"""`twinstock model`: parameters in, one recommendation out."""

import json
import re
from fractions import Fraction
from typing import Any

import click

from pipeline.cli.options import config_option
from pipeline.core.errors import TwinstockError

_TERMS = {
    "lead_time": "Days from order to arrival.",
    "lead_time_sd": "The lead time's standard deviation, in days.",
    "holding_cost": "Per unit per day.",
    "holding_rate": "Or a yearly share of --unit-price, such as 0.25.",
    "shortage_cost": "Per unit per day.",
    "fill_rate": "Or the share of units to serve from stock, such as 0.95.",
    "order_cost": "Per order.",
    "review_days": "Days between looks at the stock.  [default: 0, continuous]",
    "pack_size": "Orders are multiples of this.",
    "min_order": "The smallest order, in units.",
}
_QUESTION = {
    "x_rate": "Rare, large demands a day, such as 0.05 or 1/60.",
    "x_size": "Their size distribution.",
    "y_rate": "Frequent, small demands a day.",
    "y_size": "Their size distribution.",
    "unit_price": "Of one unit, for --holding-rate.",
    "order_up_to": "Price this level I. Alone, it is priced under the paper's rule.",
    "reorder_point": "Price this reorder point s.",
}
_VALUES = _QUESTION | _TERMS
_LARGEST = 1e15


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _value_options(function: Any) -> Any:
    for name, help in reversed(_VALUES.items()):
        metavar = "SIZE" if name in ("x_size", "y_size") else "NUMBER"
        function = click.option(_option(name), metavar=metavar, help=help)(function)
    return function


def _parse(name: str, text: str) -> Any:
    from pipeline.model.sizes import parse_size

    if name in ("x_size", "y_size"):
        try:
            return parse_size(text)
        except TwinstockError as error:
            raise TwinstockError(f"{_option(name)}: {error}") from None
    try:
        top, slash, bottom = text.partition("/")
        number = float(Fraction(float(top)) / Fraction(float(bottom) if slash else 1))
    except (ValueError, ArithmeticError):
        raise TwinstockError(
            f"{_option(name)} cannot be '{text}'. Write a number such as 0.05 or 1/60."
        ) from None
    if abs(number) >= _LARGEST or (number < 0 and name != "reorder_point"):
        raise TwinstockError(f"{_option(name)} cannot be {text}: it should be from 0 to 10^15.")
    return number


def _answer(options: dict[str, Any]) -> dict[str, Any]:
    from pipeline.core.settings.load import load_settings
    from pipeline.optimize.calculator import Question, calculate

    values = {name: _parse(name, options[name]) for name in _VALUES if options[name] is not None}
    for stream in "xy":
        if f"{stream}_size" in values and f"{stream}_rate" not in values:
            raise TwinstockError(f"--{stream}-size needs --{stream}-rate, such as 1/60.")
    if "shortage_cost" in values and "fill_rate" in values:
        raise TwinstockError("Give --shortage-cost or --fill-rate, not both.")
    terms = {name: value for name, value in values.items() if name in _TERMS}
    if options["policy"]:
        terms["policy"] = options["policy"]
    settings = load_settings(options["config"], terms, {"review_days": 0})
    question = Question(**{name: value for name, value in values.items() if name in _QUESTION})
    return calculate(question, settings)


def _variation(text: str) -> tuple[str, list[str]]:
    name, _, listed = text.partition("=")
    name = name.strip().lstrip("-").replace("-", "_")
    if name not in _VALUES or not listed.strip():
        names = ", ".join(name.replace("_", "-") for name in _VALUES)
        raise click.BadParameter(f"write NAME=V1,V2,... with one of: {names}.", param_hint="--vary")
    # A size has commas of its own, so the next one starts at its family's name.
    comma = r"[,;]\s*(?=[A-Za-z]+:)" if name in ("x_size", "y_size") else "[,;]"
    return name, [value.strip() for value in re.split(comma, listed)]


@click.command()
@_value_options
@click.option(
    "--policy",
    type=click.Choice(["best", "trigger", "guarded", "minmax"]),
    help="The ordering rule.  [default: best]",
)
@config_option
@click.option(
    "--vary",
    metavar="NAME=V1,V2,...",
    multiple=True,
    help="A table with one row for each value of an option. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print an object; with --vary, a list.")
def command(vary: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """The calculator: the paper's answer, what it truly costs, and the best levels.

    \b
    A SIZE is uniform:LOW,HIGH, lognormal:MEDIAN,SIGMA, gamma:SHAPE,SCALE,
    constant:1 or discrete:1=0.6,2=0.4. The paper's example:

    \b
      twinstock model --x-rate 1/60 --x-size uniform:100,200 \\
        --y-rate 1/30 --y-size uniform:10,20 --lead-time 5 \\
        --holding-cost 1 --shortage-cost 15 --order-cost 50000
    """
    from pipeline.cli import model_text

    tables = [
        (name, [(value, _answer(options | {name: value})) for value in values])
        for name, values in map(_variation, vary)
    ]
    answers = [
        {"vary": name, "value": value} | answer for name, rows in tables for value, answer in rows
    ] or [_answer(options)]
    if as_json:
        click.echo(json.dumps(answers if vary else answers[0], indent=2, allow_nan=False))
    elif vary:
        click.echo("\n\n".join(model_text.sensitivity(name, rows) for name, rows in tables))
    else:
        click.echo(model_text.report(answers[0]))
    for warning in model_text.warnings(answers):
        click.echo(warning, err=True)
