"""Fixtures for all parts."""

import pytest
from click.testing import CliRunner

from benchmarks.material import ROOT, SHARED
from pipeline.cli import main


@pytest.fixture(scope="session")
def twinstock():
    """Run the command in this process, and check its exit status."""

    def call(*arguments, expect=0, **options):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, catch_exceptions=False, **options)
        assert result.exit_code == expect, result.output
        return result

    return call


@pytest.fixture(scope="session")
def shared():
    """The folder whose data/ holds the public data sets."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"no public data sets in {SHARED}; set TWINSTOCK_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def sample():
    """The folder of the generated sample."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def sample_run(twinstock, tmp_path_factory):
    """The demo's results without the report. Copy the folder before changing it."""
    out = tmp_path_factory.mktemp("sample_run")
    twinstock("demo", "--no-report", "--out", out)
    return out
