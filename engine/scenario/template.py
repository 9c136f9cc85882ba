"""The scenario that `hertzbank init` writes."""

import os
from importlib.resources import files
from pathlib import Path

from hertzbank.datasets.errors import InputError


def write_template(path: str | os.PathLike[str] = "scenario.toml") -> None:
    """Write a commented scenario to start from. An existing file is never replaced."""
    text = files("hertzbank.scenario").joinpath("template.toml").read_text("utf-8")
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with Path(path).open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(path, "it exists already", "Give another name, or remove it.") from None
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})"
        raise InputError(path, cause, "Choose another place.") from None
