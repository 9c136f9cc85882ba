import itertools

import pytest
from data_files import stored, write

import hertzbank


@pytest.fixture
def series(tmp_path):
    """Ingests lines or bytes into a new store, and gives its first time and its values."""
    numbers = itertools.count()

    def series(content, name="data.csv", **options):
        text = content if isinstance(content, str | bytes) else "".join(f"{x}\n" for x in content)
        store = tmp_path / f"store{next(numbers)}"
        hertzbank.ingest(write(tmp_path, text, name), store, **options)
        return stored(store)

    return series
