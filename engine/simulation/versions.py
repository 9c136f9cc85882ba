"""Telling one version of a schedule or a price file from another."""

import hashlib

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices.files import price_paths
from hertzbank.datasets.tables.text import read_bytes


def file_digest(pattern: str) -> str:
    """A digest of a file's bytes, or of all that a pattern names. Empty if they cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in price_paths(pattern):
            digest.update(read_bytes(path))
    except InputError:
        return ""
    return digest.hexdigest()
