import pytest

from pipeline.core.errors import TwinstockError
from pipeline.core.settings.load import load_settings


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return tmp_path / "s.toml"

    return write


def test_an_option_beats_the_file_which_beats_the_record(config):
    recorded = {"lead_time": 1, "order_cost": 1, "review_days": 7}
    settings = load_settings(config("lead_time = 2\norder_cost = 2"), {"lead_time": 3}, recorded)
    assert (settings.lead_time, settings.order_cost, settings.review_days) == (3, 2, 7)


def test_a_holding_rate_given_later_sets_aside_a_holding_cost(config):
    settings = load_settings(config("holding_cost = 2"), {"holding_rate": 0.2})
    assert (settings.holding_cost, settings.holding_rate) == (None, 0.2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_editors_save_them(config, encoding, newline):
    text = f"# Lieferzeit für alle{newline}lead_time = 5{newline}"
    assert load_settings(config(text, encoding)).lead_time == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lead-time = 3", "lead-time is not a setting. Did you mean lead_time?"),
        ("[separate]\nlead_time = 3", "Put lead_time above the first [table]."),
        ("lead_time = -3", "lead_time cannot be -3: it should be greater than or equal to 0."),
        ("lead_time = nan", "lead_time cannot be nan"),
        ("\nholding_cost = 0,5", "line 2"),
        ("holding_cost = 0,5", "with a decimal point"),
        ("policy = “best”", "straight quotes"),
    ],
)
def test_a_mistake_is_named_with_its_mend(config, text, message):
    with pytest.raises(TwinstockError) as raised:
        load_settings(config(text))
    assert "s.toml" in str(raised.value)
    assert message in str(raised.value)


def test_a_bad_option_is_named_as_typed():
    with pytest.raises(TwinstockError, match=r"^--holding-cost cannot be 0"):
        load_settings(options={"holding_cost": 0})
