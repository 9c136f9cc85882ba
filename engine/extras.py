"""How to install an optional part."""

import sys


def install_remedy(extra: str) -> str:
    """No index has this project, and a bare `pip` may belong to another Python."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'In hertzbank\'s source folder, run: {python} -m pip install ".[{extra}]"'
