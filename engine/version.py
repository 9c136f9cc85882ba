"""Apart, so that any layer can name the version without importing the top one."""

__version__ = "0.1.0"
