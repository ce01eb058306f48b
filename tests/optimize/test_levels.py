"""What shapes the levels: targets, packs, doubt about the rates. And their interval and curves."""

import numpy as np
import pytest

from pipeline.optimize.curves import cost_curves
from tests.optimize.fits import ONE_STREAM, make_fits, random_fits, recommended


def test_a_fill_target_is_met_and_a_higher_one_costs_more():
    fits = random_fits(25, seed=3)
    low, high = (recommended(fits, shortage_cost=None, fill_rate=t) for t in (0.9, 0.98))
    assert (low.fill_rate >= 0.9).all() and (high.fill_rate >= 0.98).all()
    assert low.fill_rate.median() < 0.903
    assert (high.expected_cost >= low.expected_cost).all()
    assert (low.expected_shortage_cost == 0).all()


def test_packs_and_a_minimum_order_shape_the_levels():
    rows = recommended(random_fits(25, seed=4), pack_size=12, min_order=100)
    assert (rows.order_up_to % 12 == 0).all()
    assert ((rows.order_up_to - rows.reorder_point).dropna() >= 100 - 1e-9).all()


def test_a_minimum_above_the_x_sizes_rules_out_a_trigger_unless_it_is_asked_for():
    fits = make_fits({"y_rate": 0.01})
    assert recommended(fits, order_cost=1).policy[0] == "trigger"
    free, forced = (
        recommended(fits, order_cost=1, min_order=60, policy=p) for p in ("best", "trigger")
    )
    assert (free.policy[0], free["flags"][0]) == ("minmax", "rough_comparison")
    assert (forced.policy[0], forced["flags"][0]) == ("trigger", "rough_cost")


@pytest.mark.parametrize(
    ("fit", "terms"),
    [
        ({"y_rate_cv": 0.5}, {}),
        ({"y_dispersion": 3}, {}),
        ({"x_rate_cv": 1}, {}),
        ({"x_dispersion": 3}, {}),
        ({}, {"lead_time_sd": 8}),
    ],
)
def test_doubt_raises_the_reorder_point(fit, terms):
    base = {"lead_time": 20, "shortage_cost": 50}
    plain, wide = recommended(make_fits({}), **base), recommended(make_fits(fit), **base | terms)
    assert wide.reorder_point[0] > plain.reorder_point[0]
    assert wide.expected_cost[0] > plain.expected_cost[0]


@pytest.mark.parametrize("policy", ["trigger", "minmax"])
def test_the_interval_covers_the_level_of_the_true_rates(policy):
    rng, days, truth = np.random.default_rng(5), 600, make_fits({})
    estimates = [{} for _ in range(400)]
    for row in estimates:
        for rate in "x_rate", "y_rate":
            count = rng.poisson(truth[rate][0] * days)
            low, high = (np.sqrt(count) + np.array([-0.98, 0.98])) ** 2 / days
            row |= {rate: count / days, f"{rate}_low": low, f"{rate}_high": high}
    rows = recommended(make_fits(*estimates), policy=policy, lead_time=20)
    level = recommended(truth, policy=policy, lead_time=20).order_up_to[0]
    assert rows.order_up_to.between(rows.order_up_to_low, rows.order_up_to_high).all()
    covered = (rows.order_up_to_low <= level) & (level <= rows.order_up_to_high)
    assert 0.9 <= covered.mean() <= 0.995


def test_the_curves_pass_through_the_recommendation():
    fits = make_fits({}, ONE_STREAM)
    rows = recommended(fits)
    for row, levels, cost, fill_rate in zip(
        rows.itertuples(), *cost_curves(fits, rows), strict=True
    ):
        assert cost.min() == pytest.approx(row.expected_cost, rel=0.005)
        assert np.interp(row.order_up_to, levels, fill_rate) == pytest.approx(
            row.fill_rate, abs=0.005
        )
    two, one = cost_curves(fits, rows, "trigger").cost
    assert two.min() == pytest.approx(rows.trigger_cost[0], rel=0.005)
    assert np.isnan(one).all()
