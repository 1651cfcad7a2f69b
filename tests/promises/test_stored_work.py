"""Output files and checkpoints: who may read them, when they reach the disk, and who may write."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from internals import output

import exactrank as er
from exactrank.cli import main

DESIGNS = [[2, 3], [3, 3], [3, 4]]


def table(path, *more):
    with pytest.raises(SystemExit) as stop:
        main(["table", "kruskal", "3,3..5", "-o", str(path), *more])
    return stop.value.code


@pytest.mark.skipif(sys.platform == "win32", reason="has no modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_an_output_keeps_its_mode_and_its_checkpoint_is_as_private(tmp_path, monkeypatch, mode):
    (path := tmp_path / "t.csv").touch()
    path.chmod(mode)
    seen, write = set(), output.write_table

    def watched(*arguments, **layout):
        seen.add(stat.S_IMODE((tmp_path / "t.csv.partial").stat().st_mode) & 0o077)
        write(*arguments, **layout)

    monkeypatch.setattr(output, "write_table", watched)
    assert table(path) == 0
    assert (stat.S_IMODE(path.stat().st_mode), seen) == (mode, {mode & 0o077})


def test_the_output_is_synced_before_the_checkpoint_goes(tmp_path, monkeypatch):
    path, synced, sync, unlink, checked = tmp_path / "t.csv", [], os.fsync, Path.unlink, []

    def noted(handle):
        sync(handle)
        synced.append((os.fstat(handle).st_ino, os.fstat(handle).st_size))

    def watched(self, **options):
        if self.suffix == ".partial":
            checked.append((path.stat().st_ino, path.stat().st_size) in synced)
        unlink(self, **options)

    monkeypatch.setattr(os, "fsync", noted)
    monkeypatch.setattr(Path, "unlink", watched)
    assert table(path) == 0
    assert checked == [True]
    assert list(tmp_path.iterdir()) == [path]


def test_bad_input_leaves_no_file(tmp_path):
    assert table(tmp_path / "t.csv", "--alpha", "2") == 2
    assert not list(tmp_path.iterdir())


def test_an_output_that_cannot_be_replaced_keeps_its_rows_and_the_checkpoint(tmp_path, monkeypatch):
    def refuse(draft, path):
        raise PermissionError(13, "open in another program", str(path))

    (path := tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    assert table(path) == 2
    assert path.read_text() == "old"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["t.csv", "t.csv.partial"]


def test_a_checkpoint_is_locked_within_one_process(tmp_path):
    path, refused = tmp_path / "checkpoint", []

    def meanwhile(done, total):
        with pytest.raises(ValueError, match="another run is writing"):
            er.critical_table("kruskal", DESIGNS, checkpoint=tmp_path / "." / "checkpoint")
        refused.append(done)

    first = er.critical_table("kruskal", DESIGNS, checkpoint=path, progress=meanwhile)
    assert refused == [0, 1, 2, 3]
    assert er.critical_table("kruskal", DESIGNS, checkpoint=path).equals(first)
    assert list(tmp_path.iterdir()) == [path]


def test_a_checkpoint_is_locked_against_another_process(tmp_path):
    path, errors = tmp_path / "checkpoint", []
    call = f"critical_table('kruskal', {DESIGNS}, checkpoint={str(path)!r})"
    program = f"import exactrank; exactrank.{call}"

    def meanwhile(done, total):
        if done == 1:
            path.read_bytes()  # closing any handle would drop a POSIX record lock
            errors.append(
                subprocess.run([sys.executable, "-c", program], capture_output=True).stderr
            )

    er.critical_table("kruskal", DESIGNS, checkpoint=path, progress=meanwhile)
    assert b"another run is writing" in errors[0]
