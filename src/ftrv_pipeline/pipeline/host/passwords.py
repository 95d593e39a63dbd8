"""Keeping the password of a tracking URI out of everything that is printed or written.

Hydra copies its arguments into files and errors, so it only ever sees the masked URI. The real one stays in
this process's memory.
"""

import re
from collections.abc import Iterable
from urllib.parse import unquote

MASK = "***"

_QUERY = re.compile(r"(?P<before>[?&;](?:password|passwd|pwd)=)(?P<password>[^\s&;'\"]+)", re.IGNORECASE)
_IN_URI = (re.compile(r"(?P<before>://[^:/]*:)(?P<password>.+)(?=@)"), _QUERY)
_IN_TEXT = (re.compile(r"(?P<before>://[^\s:/]*:)(?P<password>\S+)(?=@)"), _QUERY)

_real_uris: dict[str, str] = {}


def mask_uri(uri: str) -> str:
    """Return `uri` with its password masked. `real_uri` undoes this."""
    masked = _mask(uri, _IN_URI)
    if masked != uri:
        _real_uris[masked] = uri
    return masked


def real_uri(masked: str) -> str | None:
    """Return the URI to connect to, or None if its password was not given to this process."""
    return _real_uris.get(masked) if MASK in _passwords(masked) else masked


def hide_passwords(text: str) -> str:
    """Return `text` without the password of any URI in it."""
    for masked, uri in _real_uris.items():
        text = text.replace(uri, masked)
    return _mask(text, _IN_TEXT)


def scrub(message: str) -> str:
    """Return a message of the store's client, which had the real URI and may quote its password anywhere."""
    for uri in _real_uris.values():
        for password in _passwords(uri):
            for form in (password, unquote(password)):
                message = re.sub(rf"(?<!\w){re.escape(form)}(?!\w)", MASK, message)
    return hide_passwords(message)


def _passwords(uri: str) -> list[str]:
    return [match["password"] for pattern in _IN_URI for match in pattern.finditer(uri)]


def _mask(text: str, patterns: Iterable[re.Pattern[str]]) -> str:
    for pattern in patterns:
        text = pattern.sub(rf"\g<before>{MASK}", text)
    return text
