"""A kill or a failure at any step of a save leaves the old result or the new one."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from folders import assert_same_result, contents

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


def kills(action, folder, monkeypatch):
    """What a kill would leave before each rename or removal that `action` makes."""
    states = []

    def watched(step):
        def run(*arguments, **options):
            if (state := contents(folder)) not in states:
                states.append(state)
            return step(*arguments, **options)

        return run

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        action(folder)
    return states


def restore(folder, state):
    shutil.rmtree(folder)
    for name, data in sorted(state.items()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).mkdir() if data is None else (folder / name).write_bytes(data)


def visible(state):
    return {name: data for name, data in state.items() if data and name[0] != "."}


def test_a_kill_at_any_step(make, kind, tmp_path, monkeypatch):
    old, new = make(kind, 0), make(kind, 1)
    old.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    states = kills(new.save, tmp_path, monkeypatch)
    after, seen = contents(tmp_path), set()
    for state in states:
        # Even to another program, files never mix, and a summary has all of its result.
        assert any(visible(state).items() <= each.items() for each in (before, after))
        if type(old)._FILES[0] in state:
            assert visible(state) in (visible(before), visible(after))
        restore(tmp_path, state)
        opened = hertzbank.open_result(tmp_path)
        seen.add(is_new := opened.summary == new.summary)
        assert_same_result(opened, new if is_new else old)
        restore(tmp_path, state)
        new.save(tmp_path)
        assert contents(tmp_path) == after
    assert seen == {False, True}


def test_a_second_kill_while_the_first_is_taken_back(make, tmp_path, monkeypatch):
    make("size", 0).save(tmp_path)
    before = contents(tmp_path)
    states = kills(make("size", 1).save, tmp_path, monkeypatch)
    restore(tmp_path, [each for each in states if ".hertzbank-saving/journal.json" in each][-1])
    again = kills(hertzbank.open_result, tmp_path, monkeypatch)
    assert len(again) > len(visible(before))
    for state in again:
        restore(tmp_path, state)
        hertzbank.open_result(tmp_path)
        assert visible(contents(tmp_path)) == visible(before)


def test_a_kill_at_any_step_of_a_sweep_that_starts_again(make, tmp_path, monkeypatch):
    def sweep(folder, lots=(0, 1, 2, 3), overwrite=True):
        options = {"by": "month", "threads": 1, "out": folder, "overwrite": overwrite}
        return hertzbank.sweep(make("run").scenario, {"rules.lot_mw": lots}, **options)

    old = sweep(tmp_path, [5])
    states = kills(sweep, tmp_path, monkeypatch)
    new, after, outcomes = sweep(tmp_path), contents(tmp_path), set()
    for state in states:
        restore(tmp_path, state)
        try:
            assert_same_result(sweep(tmp_path, overwrite=False), new)
            assert contents(tmp_path).keys() == after.keys()
            outcomes.add("went on")
        except hertzbank.InputError as error:
            assert "with other values" in str(error)
            assert_same_result(hertzbank.open_result(tmp_path), old)
            outcomes.add("old")
    assert outcomes == {"old", "went on"}


def test_a_real_kill(make, tmp_path):
    make("run", 0).save(tmp_path / "out")
    make("run", 1).save(tmp_path / "other")
    script = """
import os, hertzbank
replace = os.replace
os.replace = lambda a, b: os._exit(9) if str(b) == "out/periods.parquet" else replace(a, b)
hertzbank.open_result("other").save("out")
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert_same_result(hertzbank.open_result(tmp_path / "out"), make("run", 0))


def test_a_file_that_another_program_holds_leaves_the_old_result(make, tmp_path, monkeypatch):
    make("run", 0).save(tmp_path)
    before, replace = contents(tmp_path), os.replace
    for failing in range(1, 12):
        calls = count(1)

        def in_use(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise PermissionError(13, "In use")
            replace(source, target)

        with monkeypatch.context() as patch, pytest.raises(hertzbank.InputError, match="In use"):
            patch.setattr(os, "replace", in_use)
            make("run", 1).save(tmp_path)
        assert contents(tmp_path) == before


def test_saves_at_the_same_time_take_turns(make, tmp_path):
    results = [make("run", n % 2) for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda result: result.save(tmp_path), results))
    opened = hertzbank.open_result(tmp_path)
    assert_same_result(opened, make("run", int("npv" in opened.summary)))
