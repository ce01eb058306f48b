"""The model's answers under the names of a recommendation's columns."""

import numpy as np

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.flags import Flag, plan
from pipeline.model.choice import MINMAX, Comparison, lot_outweighs_x
from pipeline.model.problem import POLICIES, Outcome, Problems
from pipeline.model.refine import Precision


def level_columns(
    problems: Problems, policy: Ints, outcome: Outcome, threshold: Floats
) -> dict[str, Floats]:
    """The recommended levels and their results."""
    return {
        "order_up_to": outcome.order_up_to,
        "reorder_point": outcome.reorder_point,
        "trigger_size": np.where(policy == MINMAX, np.nan, threshold),
        "expected_cost": outcome.cost,
        "fill_rate": outcome.fill_rate,
        "expected_holding_cost": problems.holding_cost * outcome.stock,
        "expected_shortage_cost": problems.shortage_cost * outcome.backorders,
        "expected_order_cost": problems.order_cost * outcome.orders,
        "average_stock": outcome.stock,
        "orders_per_day": outcome.orders,
        "grid_error": outcome.grid_error,
    }


def comparison_columns(comparison: Comparison) -> dict[str, Floats]:
    """The paper's answer, and each policy's best levels side by side."""
    columns = {f"paper_{name}": values for name, values in comparison.paper._asdict().items()}
    columns["paper_true_cost"] = comparison.paper_outcome.cost
    columns["paper_fill_rate"] = comparison.paper_outcome.fill_rate
    for policy, outcome in zip(POLICIES, comparison.best, strict=True):
        columns[f"{policy}_i"] = outcome.order_up_to
        if policy != "trigger":
            columns[f"{policy}_s"] = outcome.reorder_point
        columns[f"{policy}_cost"] = outcome.cost
        columns[f"{policy}_fill_rate"] = outcome.fill_rate
    return columns


def model_flags(
    problems: Problems, policy: Ints, outcome: Outcome, precision: Precision
) -> dict[Flag, Bools]:
    """Where the model's own figures need a word of warning."""
    rough = lot_outweighs_x(problems)
    return {
        plan.X_WITHIN_LEAD_TIME: problems.x.rate * problems.lead_time > 1 + 1e-12,
        plan.COARSE_GRID: outcome.grid_error > precision.tolerance,
        plan.ROUGH_COST: (policy != MINMAX) & rough,
        plan.ROUGH_COMPARISON: (policy == MINMAX) & rough,
        plan.BELOW_TARGET: outcome.fill_rate < problems.fill_target - 1e-9,
    }
