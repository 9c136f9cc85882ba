"""Print the lowest version that pyproject.toml allows of each requirement, for pip."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
PROJECT = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
LINTERS = {"import-linter", "mypy", "ruff"}  # No test needs them, and they would hold up rich.


def floors():
    pins = set()
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in group:
            parts = re.fullmatch(r"([\w.-]+)(\[.+\])?>=([\w.]+)(?:,[^;]+)?(;.+)?", requirement)
            if not parts:
                raise ValueError(f"{requirement!r} has no floor. Write it as NAME>=VERSION.")
            if parts[1] not in LINTERS:
                pins.add("{}{}=={}{}".format(*parts.groups("")))
    return sorted(pins)


if __name__ == "__main__":
    print(*floors(), sep="\n")
