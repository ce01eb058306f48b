"""Costs, lead time and policy: the top-level keys of the settings."""

from typing import Literal

from pydantic import Field

from pipeline.core.settings.section import Section


class PlanningSettings(Section):
    """Terms for every item. None means not given, so a documented default applies."""

    lead_time: float | None = Field(None, ge=0, description="Days from order to arrival")
    holding_cost: float | None = Field(None, gt=0, description="Per unit per day")
    holding_rate: float | None = Field(None, gt=0, description="Yearly share of the unit price")
    shortage_cost: float | None = Field(None, gt=0, description="Per unit per day")
    order_cost: float | None = Field(None, ge=0, description="Per order")
    review_days: float = Field(1, ge=0, description="Days between looks at the stock")
    policy: Literal["best", "trigger", "guarded", "minmax"] = Field(
        "best", description="best, trigger, guarded or minmax"
    )
