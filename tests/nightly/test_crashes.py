"""Real processes are killed, run out of disk and race, and nothing is lost.

Every step outside the scratch folder is tried, and some within it. TWINSTOCK_EVERY_STEP=1 tries
them all.
"""

import os
from types import SimpleNamespace

import pytest

from tests.nightly import victim
from tests.nightly.site import hashes, line

EVERY_STEP = bool(os.environ.get("TWINSTOCK_EVERY_STEP"))


def results(site):
    return {name: digest for name, digest in hashes(site.latest).items() if name != "run.json"}


@pytest.fixture(scope="module")
def night(first_night, tmp_path_factory):
    """A site before its third night, which has a new version of a file to load and a run to prune.

    And what that night does when left alone."""
    folder = tmp_path_factory.mktemp("night")
    (folder / "stock.csv").write_text("sku,on_hand\nA1,60\nA2,60\n")
    options = "--keep-runs", 1, "--policy", "trigger", "--stock", folder / "stock.csv"
    before = first_night.copy(folder / "before")
    before.deliver("new.csv", before.days(60, 61))
    before.night(*options)
    before.deliver("new.csv", before.days(60, 62), line(61.5, "A1", 100))
    after = before.copy(folder / "after")
    steps = victim.steps(after, *options)
    assert after.table("orders")["sku"].tolist() == ["A1"]
    lasting = [n for n, path in enumerate(steps) if "workspace" in path and ".work" not in path]
    # A step that only makes a draft, or flushes it, shows nothing that the next one does not.
    lasting = [n for n in lasting if f"{os.sep}." not in steps[n].partition("workspace")[2]]
    return SimpleNamespace(
        before=before, after=after, options=options, count=len(steps), lasting=lasting
    )


def assert_recovers(site, night):
    assert results(site) in (results(night.before), results(night.after))
    assert set(site.record["files"]) == set(results(site))
    site.night(*night.options)
    assert results(site) == results(night.after)
    assert site.names == night.after.names
    assert hashes(site.inbox) == hashes(night.before.inbox)
    assert [path.name for path in site.workspace.rglob(".*")] in ([".lock"], [])


def test_a_kill_at_any_step_loses_nothing(night, tmp_path):
    some = {*night.lasting, *range(0, night.count, night.count // 3)}
    switched = set()
    for step in range(night.count) if EVERY_STEP else sorted(some):
        site = night.before.copy(tmp_path / str(step))
        assert victim.finish(site, *night.options, harm="kill", at=step)[0] not in (0, 1)
        switched.add(results(site) == results(night.after))
        assert_recovers(site, night)
    assert switched == {False, True}


def test_a_full_disk_at_any_step_loses_nothing(night, tmp_path):
    for step in range(night.count) if EVERY_STEP else night.lasting[::4]:
        site = night.before.copy(tmp_path / str(step))
        status, said = victim.finish(site, *night.options, harm="fill", at=step)
        assert (status, "No space left" in said) == (1, True) or (status, site.status["run"]) == (
            0,
            night.after.status["run"],
        )
        assert "Traceback" not in said
        assert_recovers(site, night)


@pytest.mark.skipif(os.name != "posix", reason="limits a file's size as POSIX does")
@pytest.mark.parametrize("size", [1500, 20_000])
def test_a_write_that_fails_halfway_loses_nothing(night, tmp_path, size):
    site = night.before.copy(tmp_path / "site")
    status, said = victim.finish(site, *night.options, harm="limit", at=size)
    assert (status, site.status["status"]) == (1, "failed")
    assert "File too large" in said
    assert "Traceback" not in said
    assert_recovers(site, night)


def test_a_second_run_leaves_the_first_alone(night, tmp_path):
    site = night.before.copy(tmp_path / "site")
    first, pipe = victim.start(site, *night.options, harm="pause", at=night.count // 2)
    assert pipe.recv() == "paused"
    under_way = hashes(site.workspace)
    assert "Another run is using" in site.night(*night.options, expect=1).stderr
    assert hashes(site.workspace) == under_way
    assert site.status["status"] == "running"
    pipe.send("go on")
    first.join()
    assert first.exitcode == 0
    assert results(site) == results(night.after)


def test_runs_that_race_for_a_new_workspace_make_one_run(site):
    site.deliver("history.csv", site.days(0, 60))
    racers = [victim.start(site) for _ in range(3)]
    for process, _ in racers:
        process.join()
        said = (site.folder / f"{process.pid}.log").read_text()
        assert process.exitcode == 0 or "Another run is using" in said
    assert (site.runs, site.names) == (["000001_2024-03-01"], ["history.csv"])
    assert site.units() == site.days(0, 60)["quantity"].sum()


def test_a_first_night_that_is_killed_leaves_a_workspace_that_opens(site):
    site.deliver("history.csv", site.days(0, 60))
    for step in 2, 3, 4, 12:
        assert victim.finish(site, harm="kill", at=step)[0] not in (0, 1)
        assert not os.path.lexists(site.latest)
    site.night()
    assert site.units() == site.days(0, 60)["quantity"].sum()
