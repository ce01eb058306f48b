from pathlib import Path

import pytest

from pipeline.core import files
from pipeline.core.files import Swap, replacing

OLD = {"a": "old a", "gone": "old gone", "sub/b": "old b"}
NEW = {"a": "new a", "sub/b": "new b", "added": "new added"}


def fill(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def content(folder: Path):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in found}


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    fill(tmp_path, {"a": "old"})
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "a") as draft:
        draft.write_text("half")
        raise OSError("full")
    assert content(tmp_path) == {"a": "old"}


@pytest.mark.parametrize("moves", range(7))
def test_a_swap_stopped_at_any_move_is_undone_by_the_next_process(tmp_path, monkeypatch, moves):
    swap = Swap(tmp_path, tmp_path / ".work")
    fill(tmp_path, OLD | {"sub/mine": "mine"})
    fill(swap.staged, NEW)
    left, move = iter(range(moves)), files._move

    def mortal(source, target):
        next(left)
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(files, "_move", mortal)
        try:
            swap.commit(list(OLD), list(NEW))
        except StopIteration:
            assert moves < 6
    Swap(tmp_path, tmp_path / ".work").clear()
    assert content(tmp_path) == (NEW if moves == 6 else OLD) | {"sub/mine": "mine"}
