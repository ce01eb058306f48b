import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.separate.logs import arrivals, lognormal, separated, steady


def distribution(row, stream="y"):
    return np.asarray(row[f"{stream}_sizes"]), np.asarray(row[f"{stream}_weights"])


def parameters(text):
    return [float(number) for number in text.split(":")[1].split(",")]


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("lognormal", stats.lognorm(0.7, scale=12)),
        ("gamma", stats.gamma(2, scale=5)),
        ("uniform", stats.uniform(10, 10)),
    ],
)
def test_the_true_family_wins_and_its_atoms_follow_it(family, truth):
    rng = np.random.default_rng(1)
    demand = arrivals(rng, steady([8.0], 400), lambda rng, n: truth.rvs(n, random_state=rng))
    row = separated(demand).fits.iloc[0]
    sizes, weights = distribution(row)
    assert row["y_family"] == family
    assert weights.sum() == pytest.approx(1)
    assert row["y_mean"] == pytest.approx(demand["quantity"].mean(), rel=1e-3)
    assert sizes**2 @ weights == pytest.approx(truth.moment(2), rel=0.08)


def test_parameters_agree_with_scipy():
    demand = arrivals(np.random.default_rng(2), steady([8.0], 400), lambda r, n: r.gamma(3, 4, n))
    shape, _, scale = stats.gamma.fit(demand["quantity"], floc=0)
    found = parameters(separated(demand, size_family="gamma").fits.loc[0, "y_size"])
    assert found == pytest.approx([shape, scale], rel=0.04)


def test_a_fit_respects_the_cut():
    demand = arrivals(np.random.default_rng(3), steady([30.0], 400), lognormal(10, 0.6))
    row = separated(demand, threshold=14, size_family="lognormal").fits.iloc[0]
    assert parameters(row["y_size"]) == pytest.approx([10, 0.6], rel=0.08)
    assert distribution(row, "y")[0].max() < 14 <= distribution(row, "x")[0].min()


def test_packs_stay_packs():
    demand = arrivals(
        np.random.default_rng(4), steady([2.0], 300), lambda r, n: r.choice([6, 12, 24], n)
    )
    row = separated(demand).fits.iloc[0]
    sizes, weights = distribution(row)
    assert (row["y_family"], row["size_unit"], sizes.tolist()) == ("empirical", 6, [6, 12, 24])
    assert weights == pytest.approx(demand["quantity"].value_counts(normalize=True).sort_index())


def test_thin_items_borrow_a_tail_that_predicts_new_sizes_better():
    rng = np.random.default_rng(5)
    demand = arrivals(rng, steady(np.full(300, 0.02), 365), lognormal(10, 0.8))
    later = lognormal(10, 0.8)(rng, 20_000)

    def tail_error(**options):
        rows = separated(demand, **options).fits.iterrows()
        beyond = [w[s > 30].sum() for s, w in (distribution(row) for _, row in rows)]
        return np.mean((np.array(beyond) - (later > 30).mean()) ** 2)

    assert tail_error() < 0.5 * tail_error(pooling=False)


def test_an_item_of_one_size_is_lent_no_other():
    rng = np.random.default_rng(6)
    rates = steady(np.full(50, 0.2), 365)
    fixed = arrivals(rng, rates[:1], lambda _, n: np.full(n, 1), prefix="F")
    fits = separated(pd.concat([arrivals(rng, rates, lognormal(10, 0.8)), fixed])).fits
    assert distribution(fits.iloc[0])[0].tolist() == [1]


def test_sizes_are_forgotten_only_where_they_change():
    rng = np.random.default_rng(7)
    rates = steady(np.full(60, 0.5), 560)
    same = arrivals(rng, rates)
    grown = same.assign(quantity=same["quantity"] * np.where(same["time"] > "2024-10-01", 2, 1))
    assert separated(same).catalogue.describe()["y"]["size_half_life_days"] is None
    assert separated(grown).fits["y_mean"].mean() == pytest.approx(
        2 * same["quantity"].mean(), rel=0.05
    )


def test_giants_that_recur_are_kept_whatever_the_pool_says():
    rng = np.random.default_rng(8)
    demand = arrivals(rng, steady(np.full(100, 1.0), 400), lognormal(10, 0.8))
    demand.loc[demand.index[:400:20], "quantity"] = 150
    row = separated(demand, min_size_ratio=1000).fits.iloc[0]
    assert row["y_mean"] == pytest.approx(demand["quantity"][:380].mean(), rel=0.15)
