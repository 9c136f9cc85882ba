"""A store's URL may hold a password or a token. It is used, but never repeated."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, unquote

from hertzbank.datasets.errors import HIDDEN, InputError, split_secrets

NOT_SAVED = "the password or token of this URL was not saved"
GIVE_CREDENTIALS = (
    "Give the whole URL again (--set data.frequency=URL, or data.frr_activation), or put the "
    "credentials in the environment: AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; "
    "GOOGLE_APPLICATION_CREDENTIALS; or AZURE_TENANT_ID, AZURE_CLIENT_ID and AZURE_CLIENT_SECRET."
)
_SHORTEST_SECRET = 4  # Hiding the `r` of `sp=r` would garble every word.


def is_url(source: object) -> bool:
    return isinstance(source, str) and re.match(r"[a-z][a-z0-9+]+://", source) is not None


def without_marks(url: str) -> str:
    """A saved URL, less the marks that stand where its secrets were."""
    mark = re.escape(HIDDEN)
    return re.sub(f"(?<=://){mark}@?|[?&]{mark}$", "", url)


@contextmanager
def discreet(url: str) -> Iterator[None]:
    """Give a library's error as an OSError with none of the URL's secrets, whole or in part."""
    if not is_url(url):
        yield
        return
    try:
        yield
    except (InputError, FileNotFoundError, MemoryError):  # The library's words are not shown.
        raise
    except Exception as error:
        shown, secrets = split_secrets(url)
        parts = {part for each in secrets for part in (each, *re.split("[:=]", each, maxsplit=1))}
        forms = {form for part in parts for form in (part, unquote(part), quote(part, safe=""))}
        text = str(error).replace(url, shown)
        for form in sorted(forms, key=len, reverse=True):
            text = text.replace(form, HIDDEN) if len(form) >= _SHORTEST_SECRET else text
        raise OSError(text) from None
