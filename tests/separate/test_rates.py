import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.rates import confint_poisson

from tests.separate.logs import arrivals, day, flagged, separated, steady, two_streams


def test_a_lone_steady_item_gets_its_plain_rate_and_interval():
    demand = arrivals(np.random.default_rng(1), steady([0.6], 364))
    row = separated(demand, 364).fits.iloc[0]
    assert row["y_rate"] == pytest.approx(len(demand) / 364, rel=0.01)
    interval = confint_poisson(len(demand), 364, method="jeff")
    assert [row["y_rate_low"], row["y_rate_high"]] == pytest.approx(interval, rel=0.04)


def test_intervals_cover_and_a_steady_catalogue_forgets_nothing():
    rng = np.random.default_rng(2)
    y = rng.uniform(0.3, 1, 400)
    x = y * rng.uniform(0.04, 0.15, 400)
    found = separated(two_streams(rng, steady(x, 500), steady(y, 500)))
    for name, truth in ("x", x), ("y", y):
        low, high = found.fits[f"{name}_rate_low"], found.fits[f"{name}_rate_high"]
        assert 0.91 < ((low <= truth) & (truth <= high)).mean() < 0.985
        assert found.catalogue.describe()[name]["rate_half_life_days"] is None


def test_pooling_beats_each_item_alone_on_thin_x():
    rng = np.random.default_rng(3)
    y = rng.uniform(0.05, 0.1, 300)
    demand = two_streams(rng, steady(y / 10, 700), steady(y, 700))
    pooled, alone = (
        ((separated(demand, pooling=on).fits["x_rate"] - y / 10) ** 2).mean()
        for on in (True, False)
    )
    assert pooled < 0.6 * alone


def test_rates_follow_drift():
    rng = np.random.default_rng(4)
    rates = np.exp(np.cumsum(rng.normal(0, 0.05, (150, 420)), axis=1))
    demand = arrivals(rng, rates)
    plain = demand.groupby("sku").size() / 420
    error, plain_error = (
        np.median(np.abs(np.log(rate.to_numpy() / rates[:, -1])))
        for rate in (separated(demand).fits["y_rate"], plain)
    )
    assert error < 0.6 * plain_error


def test_last_years_season_is_expected_before_it_starts():
    rng = np.random.default_rng(5)
    phase = (np.arange(900) - rng.integers(0, 364, (150, 1))) % 364
    rates = np.where(phase < 70, 1.5, 0.2)
    demand, coming = arrivals(rng, rates[:, :872]), rates[:, 872:].mean(axis=1)
    seasonal, plain = (
        ((separated(demand, season=on).fits["y_rate"] - coming) ** 2).mean() for on in (True, False)
    )
    assert seasonal < 0.6 * plain


def test_no_season_is_found_in_noise():
    demand = arrivals(np.random.default_rng(6), steady(np.full(100, 0.3), 900))
    assert (separated(demand).fits["season"] == 1).all()


def test_slow_items_are_not_inflated_by_their_first_sale_or_their_last():
    demand = arrivals(np.random.default_rng(7), steady(np.full(1500, 0.012), 364))
    fits = separated(demand, 364, pooling=False).fits
    assert fits["y_rate"].sum() == pytest.approx(len(demand) / 364, rel=0.04)


def test_a_new_item_and_a_new_site_start_when_they_start():
    rng = np.random.default_rng(8)
    old, late = steady(np.ones(20), 364), steady(np.ones(20), 364) * (np.arange(364) >= 300)
    parts = [
        arrivals(rng, old, location="A"),
        arrivals(rng, late, prefix="N", location="A"),
        arrivals(rng, late / 10, prefix="B", location="B"),
    ]
    fits = separated(pd.concat(parts), pooling=False).fits
    kind = fits["sku"].str[0]
    rates = fits.groupby(kind)["y_rate"].mean()
    assert rates.to_dict() == pytest.approx({"S": 1, "N": 1, "B": 0.1}, rel=0.2)
    assert flagged(fits, "new")[kind == "N"].all()
    assert not flagged(fits, "new")[kind == "S"].any()


@pytest.mark.parametrize("days", [180, 182, 184])
def test_rates_are_per_calendar_day_with_closed_weekends(days):
    rates = steady(np.full(30, 10.0), days) * (np.arange(days) % 7 < 5)
    demand = arrivals(np.random.default_rng(9), rates)
    found = separated(demand.assign(time=demand["time"].dt.normalize()), days)
    assert found.fits["y_rate"].mean() == pytest.approx(50 / 7, rel=0.01)
    assert (found.fits["flags"] == "").all()
    assert not found.catalogue.warnings


def test_stock_outs_are_left_out():
    rates = steady([2.0, 2.0], 364)
    rates[0, 100:250] = 0
    demand = arrivals(np.random.default_rng(10), rates)
    periods = [{"start": day(100), "end": day(249), "sku": sku} for sku in ("s0000", "typo")]
    found = separated(demand, 364, unobserved=periods)
    assert found.fits["y_rate"].tolist() == pytest.approx([2, 2], rel=0.1)
    assert found.fits["days_observed"].tolist() == pytest.approx([214, 364], abs=2)
    assert ["names an item" in warning for warning in found.catalogue.warnings] == [True]


@pytest.mark.parametrize(
    ("fault", "left", "words"),
    [
        (slice(190, None), 0, "has stopped"),
        (slice(180, 195), 0, "has a gap"),
        (slice(194, None), 0.1, "has shrunk"),
    ],
)
def test_a_failing_feed_is_not_falling_demand(fault, left, words):
    rates = steady(np.ones(80), 200)
    rates[:, fault] *= left
    found = separated(arrivals(np.random.default_rng(11), rates), 200, rate_half_life=14)
    assert found.fits["y_rate"].mean() == pytest.approx(1, rel=0.05)
    assert [words in warning for warning in found.catalogue.warnings] == [True]


def test_the_few_items_that_change_in_a_steady_catalogue_are_followed():
    rng = np.random.default_rng(12)
    y, x = steady(np.full(600, 0.8), 730), steady(np.full(600, 0.08), 730)
    y[0, -90:], y[1, -120:], x[1, -120:], x[2, :400] = 2.4, 0, 0, 0.5
    found = separated(two_streams(rng, x, y))
    fits = found.fits
    assert found.catalogue.describe()["y"]["rate_half_life_days"] is None
    assert fits.loc[0, "y_rate"] == pytest.approx(2.4, rel=0.2)
    assert fits.loc[1, "y_rate"] < 0.05
    assert fits.loc[2, "x_rate"] < 0.15
    assert fits.loc[3:, ["x_half_life", "y_half_life"]].isna().all(axis=None)


def test_an_item_unlike_the_others_keeps_its_own_rate_of_x():
    y_rates = np.r_[0.05, np.full(100, 0.4)]
    x_rates = np.r_[0.035, np.full(100, 0.02)]
    demand = two_streams(np.random.default_rng(4), steady(x_rates, 728), steady(y_rates, 728))
    row = separated(demand, 728).fits.iloc[0]
    assert row["x_rate"] == pytest.approx(row["x_count"] / 728, rel=0.15)
    assert row["x_rate_low"] < 0.035 < row["x_rate_high"]


def test_an_as_of_date_long_after_the_last_line_is_warned_of():
    demand = arrivals(np.random.default_rng(1), steady([0.6], 100))
    assert separated(demand, 110).catalogue.warnings == []
    assert "Check --as-of" in separated(demand, 465).catalogue.warnings[0]
