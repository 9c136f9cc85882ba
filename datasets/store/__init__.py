"""The store: adding series to it, and opening it or the files in its place."""
