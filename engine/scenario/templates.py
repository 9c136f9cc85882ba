"""Commented scenarios to start from: one `template_MARKET.toml` for each market.

The command line takes its choices from here, so this imports nothing heavy.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from hertzbank.datasets.errors import InputError, suggest

_FOLDER = Path(__file__).parent
_MARKETS = sorted(path.stem.removeprefix("template_") for path in _FOLDER.glob("template_*.toml"))

if TYPE_CHECKING:
    MarketName = str
else:
    MarketName = Literal[tuple(_MARKETS)]


def write_template(
    path: str | os.PathLike[str] = "scenario.toml",
    *,
    market: MarketName = "continental",
) -> None:
    """Write a commented scenario to start from, as `hertzbank init` does.

    Args:
        path: The file to write. An existing one is never replaced.
        market: Whose products the scenario sells.
    """
    if market not in _MARKETS:
        raise InputError("market", f"{market!r} is unknown", suggest(market, _MARKETS))
    text = _FOLDER.joinpath(f"template_{market}.toml").read_text("utf-8")
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with Path(path).open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(path, "it exists already", "Give another name, or remove it.") from None
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})"
        raise InputError(path, cause, "Choose another place.") from None
