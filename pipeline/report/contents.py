"""What fills the pages of a batch of items."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.core.arrays import Floats
from pipeline.core.flags import FLAGS, SEPARATOR, Flag, plan
from pipeline.report.backtest import backtest_rows
from pipeline.report.batch import Batch
from pipeline.report.facts import facts_of
from pipeline.report.rows import Rows, excluded_rows, largest_demands, x_demands
from pipeline.report.series.history import history_series
from pipeline.report.series.levels import curve_series, replay
from pipeline.report.series.points import Points
from pipeline.report.series.sizes import size_series
from pipeline.report.wording import Node, fill, item_page, names_in
from pipeline.runner.folder import Record, RunFolder

_FORM_FACTS = {"model_splits", "smallest", "largest"}  # for web/form.js


def flag_words(name: str) -> Node:
    flag = FLAGS.get(name) or Flag(name, "Raised by another version of Twinstock.", "")
    label = " ".join(word.upper() if word == "x" else word for word in name.split("_"))
    return {
        "label": label[0].upper() + label[1:],
        "meaning": flag.meaning,
        "advice": flag.advice,
        "review": flag.needs_review,
        "default": flag in plan.DEFAULTS,
    }


def listed_rows(run: RunFolder, items: pd.DataFrame) -> dict[str, Rows]:
    """The lists that come from files which are not read batch by batch."""
    return {"excluded_list": excluded_rows(run, items), "backtest_list": backtest_rows(run, items)}


@dataclass(frozen=True)
class Contents:
    facts: pd.DataFrame
    series: dict[str, Points]
    lists: dict[str, Rows]

    @staticmethod
    def of(batch: Batch, listed: dict[str, Rows], record: Record) -> "Contents":
        """`listed` is the whole run's `listed_rows`."""
        stock, averages = replay(batch)
        series = history_series(batch) | size_series(batch) | curve_series(batch) | {"stock": stock}
        own = batch.first, batch.first + len(batch)
        lists = {name: rows.of_items(*own) for name, rows in listed.items()}
        lists |= {"x_list": x_demands(batch), "largest_list": largest_demands(batch)}
        more: dict[str, Any] = dict(averages)
        for name, rows in lists.items():
            more |= {f"{name}_count": rows.count, f"{name}_unlisted": rows.unlisted}
        facts = facts_of(batch, record["separate"]["catalogue"]["p_value_cutoffs"], more)
        quoted = facts[sorted((names_in(item_page()) | _FORM_FACTS) & set(facts.columns))]
        return Contents(quoted, series, lists)

    def page(self, item: int) -> list[Node]:
        """One item's page, filled in."""
        facts: dict[Any, Any] = self.facts.iloc[[item]].to_dict("records")[0]
        for name, rows in self.lists.items():
            facts[name] = rows.of_items(item, item + 1).table.to_dict("records")
        facts["flag_list"] = [flag_words(name) for name in facts["flags"].split(SEPARATOR) if name]
        filled: list[Node] = fill(item_page(), facts)
        return filled

    def points(self, item: int) -> dict[str, Floats]:
        return {name: found.values[:, found.item == item] for name, found in self.series.items()}
