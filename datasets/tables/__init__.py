"""Bytes to cells: encodings, archives, file formats, headers and numbers."""
