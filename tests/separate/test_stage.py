import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.optimize import optimize
from pipeline.separate import fit, learn, sample_skus, separate, survey
from tests.separate.logs import START, day, flagged, separated, steady, two_streams


@pytest.fixture(scope="module")
def demand():
    rng = np.random.default_rng(1)
    y = steady(rng.lognormal(-2, 1.2, 120), 500) * np.exp(rng.normal(0, 0.03, (120, 500)).cumsum(1))
    return two_streams(rng, y / 12, y)


def test_partitions_and_row_order_change_nothing(demand):
    options, shuffled = Settings(), demand.sample(frac=1, random_state=1)
    part = shuffled["sku"].str[-1].astype(int) % 3
    parts = [shuffled[part == number] for number in range(4)]  # the last is empty
    surveys = [survey(each, options) for each in parts]
    catalogue = learn(shuffled[shuffled["sku"].isin(sample_skus(surveys))], surveys, options)
    joined = pd.concat([fit(each, catalogue, options).fits for each in parts])
    pd.testing.assert_frame_equal(
        joined.sort_values("sku", ignore_index=True), separate(demand).fits
    )


def test_demand_from_the_as_of_date_on_is_never_seen(demand):
    earlier = demand[demand["time"] < pd.Timestamp(day(300))]
    pd.testing.assert_frame_equal(separated(demand, 300).fits, separated(earlier, 300).fits)


def test_pins_replace_the_fit_and_keep_the_models_own(demand):
    plain = separated(demand).fits.set_index("sku")
    first, second = plain.nlargest(2, "x_count").index
    single = plain.index[plain["streams"] == 1][0]
    pins = pd.DataFrame(
        [
            {"sku": first, "threshold": 250.0},
            {"sku": second, "x_rate": 0.0, "y_rate": 3.0},
            {"sku": single, "x_rate": 0.1},
        ]
    )
    found = separated(demand, overrides=pins)
    fits = found.fits.set_index("sku")
    large = (demand["sku"] == first) & (demand["quantity"] >= 250)
    assert fits.loc[first, ["threshold", "x_count"]].tolist() == [250, large.sum()]
    assert fits.loc[second, ["x_rate", "y_rate", "y_rate_high"]].tolist() == [0, 3, 3]
    assert flagged(fits, "x_rate_unused")[single]
    pd.testing.assert_frame_equal(found.unpinned.set_index("sku"), plain.loc[sorted(pins["sku"])])
    pd.testing.assert_frame_equal(fits.drop(pins["sku"]), plain.drop(pins["sku"]))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: d.drop(columns="time"), "no column time"),
        (lambda d: d.assign(quantity=-d["quantity"]), "above zero"),
        (lambda d: d.assign(time=d["time"].dt.tz_localize("UTC")), "without a zone"),
        (lambda d: d.iloc[:0], "no demand"),
    ],
)
def test_a_table_that_is_not_demand_is_refused(demand, spoil, words):
    with pytest.raises(TwinstockError, match=words):
        separate(spoil(demand))


SIZES = st.sampled_from([0.001, 0.25, 1, 2, 3, 12, 100, 1e7])
LINES = st.tuples(st.sampled_from([0, 1, 5, 6, 30, 400, 900]), st.sampled_from("ABCDEFGHIJ"), SIZES)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(LINES, st.sampled_from([1, 1, 9])), min_size=1, max_size=40))
def test_any_small_history_gets_sound_fits_and_levels(lines):
    rows = [line for line, copies in lines for _ in range(copies)]
    table = pd.DataFrame(rows, columns=["time", "sku", "quantity"])
    table["time"] = pd.Timestamp(START) + pd.to_timedelta(table["time"], unit="D")
    fits = separate(table).fits
    assert (fits["x_count"] + fits["y_count"]).tolist() == table.groupby("sku").size().tolist()
    assert (fits["y_rate_low"] <= fits["y_rate"]).all()
    assert (fits["y_rate"] <= fits["y_rate_high"]).all()
    assert np.isfinite(optimize(fits).recommendations["order_up_to"].to_numpy(float)).all()
