"""The calculator's answers as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.core.flags import FLAGS, SEPARATOR, plan

Answer = Mapping[str, Any]

_SENSITIVITY = {
    "I_X": "paper_i_x",
    "I_Y": "paper_i_y",
    "I": "paper_i",
    "TC_X": "paper_tc_x",
    "TC_Y": "paper_tc_y",
    "true cost": "paper_true_cost",
    "exact I": "trigger_i",
    "exact cost": "trigger_cost",
}


def _amount(value: float | None) -> str:
    """Two decimals, with halves rounded up as in print; small amounts keep three digits."""
    if value is None:
        return "-"
    return f"{value:.3g}" if 0 < abs(value) < 1 else f"{value * (1 + 1e-12):.2f}"


def _level(value: float | None) -> str:
    return f"{value:.0f}" if value is not None and value % 1 == 0 else _amount(value)


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _rule(answer: Answer) -> str:
    when = [] if answer["policy"] == "minmax" else ["after each X demand"]
    if answer["reorder_point"] is not None:
        when.append(f"when the position is at or below {_level(answer['reorder_point'])}")
    return f"{answer['policy']}. Order up to {_level(answer['order_up_to'])} {', or '.join(when)}."


def report(answer: Answer) -> str:
    """The paper's answer, each policy's best levels, and the recommendation."""
    parts, rows = [], [["Exact results", "I", "s", "cost a day", "fill rate"]]

    def add(label: str, level: str, point: str, cost: str, fill_rate: str) -> None:
        if answer[cost] is not None:
            levels = _level(answer[level]), _level(answer.get(point))
            rows.append([f"  {label}", *levels, _amount(answer[cost]), f"{answer[fill_rate]:.1%}"])

    if answer["paper_i"] is not None:
        i_x, i_y, i, tc_x, tc_y = (
            _amount(answer[f"paper_{name}"]) for name in ("i_x", "i_y", "i", "tc_x", "tc_y")
        )
        total = _amount(answer["paper_tc_x"] + answer["paper_tc_y"])
        parts.append(
            f"The paper's formulas\n  I  = I_X + I_Y   = {i_x} + {i_y} = {i}\n"
            f"  TC = TC_X + TC_Y = {tc_x} + {tc_y} = {total} a day"
        )
    add("the paper's I, under its rule", "paper_i", "", "paper_true_cost", "paper_fill_rate")
    for policy, label in ("trigger", " (the paper's rule)"), ("guarded", ""), ("minmax", ""):
        names = (f"{policy}_{name}" for name in ("i", "s", "cost", "fill_rate"))
        add(f"best {policy}{label}", *names)
    if answer["pinned"]:
        add("your levels", "order_up_to", "reorder_point", "expected_cost", "fill_rate")
    return "\n\n".join([*parts, _table(rows), _verdict(answer)])


def _verdict(answer: Answer) -> str:
    total, holding, shortage, ordering = (
        _amount(answer[f"expected_{name}cost"]) for name in ("", "holding_", "shortage_", "order_")
    )
    lines = [
        f"{'Your levels' if answer['pinned'] else 'Recommended'}: {_rule(answer)}",
        f"Cost a day {total} = holding {holding} + shortage {shortage} + ordering {ordering}.",
        f"Average stock {_amount(answer['average_stock'])}; "
        f"an order every {_amount(1 / answer['orders_per_day'])} days.",
    ]
    if answer["pinned"]:
        lines.append(
            f"The best {answer['model_policy']} levels cost {_amount(answer['model_cost'])}."
        )
    if answer["fill_target"]:
        lines.append(f"A fill rate of {answer['fill_target'] * 100:g}% replaces the shortage cost.")
    return "\n".join(lines)


def sensitivity(name: str, answers: Sequence[tuple[str, Answer]]) -> str:
    """One row for each value: the paper's figures, the exact ones, and the recommendation."""
    shown = {
        title: column
        for title, column in _SENSITIVITY.items()
        if any(answer[column] is not None for _, answer in answers)
    }
    rows = [[name.replace("_", "-"), *shown, "| policy ", "I", "s", "cost", "fill rate"]]
    for value, answer in answers:
        levels = _level(answer["order_up_to"]), _level(answer["reorder_point"])
        results = _amount(answer["expected_cost"]), f"{answer['fill_rate']:.1%}"
        figures = (_amount(answer[column]) for column in shown.values())
        rows.append([value, *figures, f"| {answer['policy']:7}", *levels, *results])
    return _table(rows)


def warnings(answers: Sequence[Answer]) -> list[str]:
    """Each flag once, with the value that a default took."""
    found = {}
    for answer in answers:
        for name in filter(None, answer["flags"].split(SEPARATOR)):
            flag = FLAGS[name]
            if flag in plan.DEFAULTS:
                found[name] = f"{flag.meaning[:-1]}: {answer[name.removeprefix('default_')]:.6g}."
            elif flag is not plan.PINNED:
                found[name] = flag.meaning
    return [f"Note: {text}" for text in found.values()]
