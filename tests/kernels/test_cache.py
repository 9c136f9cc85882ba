"""Whatever is wrong with the cache, a kernel gives its result, and the cache is mended."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from hertzbank.kernels import jit


def twice(value):
    return 2 * value


def compiles(value=21):
    """Whether a process that has just started would compile, to get the right result."""
    kernel = jit.kernel(twice)
    assert repr(kernel(value)) == repr(2 * value)
    return bool(kernel.stats.cache_misses)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda: tmp_path)
    return tmp_path


def fill_the_disk(monkeypatch, suffix):
    replace = os.replace

    def fail(draft, target):
        if target.endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", fail)


def with_a_bit_flipped(content):
    at = content.find(b"\x7fELF") + 70  # In the machine code, which pickle does not look at.
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGES = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(4),
    "one bit": with_a_bit_flipped,
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_anew_and_replaced(folder, suffix):
    assert (compiles(), compiles()) == (True, False)
    [file] = folder.rglob(f"*.{suffix}")
    for name, damage in DAMAGES.items():
        file.write_bytes(damage(file.read_bytes()))
        assert (compiles(), compiles()) == (True, False), name


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_full_disk_is_a_warning(folder, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        fill_the_disk(patch, suffix)
        with pytest.warns(RuntimeWarning, match="No space left.*HERTZBANK_CACHE_DIR"):
            assert compiles()
    assert not list(folder.rglob("*.tmp.*"))
    assert (compiles(), compiles()) == (True, False)


def test_a_new_index_never_leads_to_the_code_of_another_signature(folder, monkeypatch):
    assert compiles(21)
    next(folder.rglob("*.nbi")).write_bytes(b"")
    with monkeypatch.context() as patch:
        fill_the_disk(patch, "nbc")
        with pytest.warns(RuntimeWarning):
            assert compiles(0.25)
    assert (compiles(0.25), compiles(0.25)) == (True, False)


def test_no_other_folder_is_used_if_the_kernels_own_cannot_be_made(folder):
    own = Path(jit.kernel(twice).stats.cache_path)
    shutil.rmtree(own)
    own.touch()
    assert (compiles(), compiles()) == (True, True)
