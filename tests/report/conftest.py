"""A small run with awkward text in it, and a browser that notes whatever goes wrong."""

import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.report.awkward import MARKUP, OVERRIDES, RENAMED


@pytest.fixture(scope="session")
def awkward(twinstock, sample, tmp_path_factory):
    """A folder with lines.csv, overrides.csv, and their run with its report in out/."""
    folder = tmp_path_factory.mktemp("report")
    lines = pd.read_csv(sample / "sample.csv", dtype=str, keep_default_na=False)
    others = sorted(set(lines["sku"]) - {"BASE-CASE"})
    lines["sku"] = lines["sku"].replace(dict(zip(others, RENAMED, strict=False)))
    lines.loc[lines["sku"].isin(RENAMED), ["description", "customer"]] = MARKUP
    lines.to_csv(folder / "lines.csv", index=False)
    (folder / "overrides.csv").write_text(OVERRIDES)
    given = "--config", sample / "settings.toml", "--overrides", folder / "overrides.csv"
    twinstock("run", folder / "lines.csv", *given, "--out", folder / "out")
    return folder


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        stop = pytest.fail if os.environ.get("TWINSTOCK_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, awkward):
    """The report, open. A console error, a dialog or a network request fails the test."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, offline=True) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(10_000)
        local = "file:", "data:", "blob:"
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
        page.goto((awkward / "out" / "report" / "index.html").as_uri())
        yield page
    assert faults == []
