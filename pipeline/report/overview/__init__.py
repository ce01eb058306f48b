"""The overview: sections of the same blocks as an item's page, already filled in."""

import pandas as pd

from pipeline.report.backtest import backtest_of
from pipeline.report.listing import Past
from pipeline.report.overview.backtest import backtest_section
from pipeline.report.overview.changes import changes_section
from pipeline.report.overview.data import data_section, demand_section
from pipeline.report.overview.plan import costliest_section, paper_section, plan_section
from pipeline.report.wording import Node
from pipeline.runner.folder import RunFolder


def overview(run: RunFolder, plan: pd.DataFrame, items: pd.DataFrame, past: Past) -> list[Node]:
    sections = [
        plan_section(run.record, plan),
        changes_section(run.optional("changes"), plan),
        demand_section(items, past),
        paper_section(plan),
        costliest_section(plan),
        backtest_section(backtest_of(run), past.timeline),
        data_section(run.record),
    ]
    return [section for section in sections if section]
