"""Keeping the password of a tracking URI out of everything that is printed or written.

Hydra copies its arguments into files and errors, so it only ever sees the masked URI. The real one stays in
this process's memory.
"""

import re
from urllib.parse import unquote

MASK = "***"

_PASSWORDS = (
    re.compile(r"(?P<before>://[^\s:/]*:)(?P<password>\S+)(?=@)"),
    re.compile(r"(?P<before>[?&;](?:password|passwd|pwd)=)(?P<password>[^\s&;'\"]+)", re.IGNORECASE),
)
_SHORTEST_TOLD_APART = 4

_real_uris: dict[str, str] = {}
_passwords: set[str] = set()


def hide_passwords(text: str) -> str:
    """`text` without the password of any URI in it, nor one that `mask_uri` has seen."""
    for password in sorted(_passwords, key=len, reverse=True):
        text = text.replace(password, MASK)
    return _mask(text)


def mask_uri(uri: str) -> str:
    """`uri` with its password masked. `real_uri` undoes this."""
    masked = _mask(uri)
    if masked != uri:
        _real_uris[masked] = uri
        found = [match["password"] for pattern in _PASSWORDS for match in pattern.finditer(uri)]
        _passwords.update(
            form for word in found for form in (word, unquote(word)) if len(form) >= _SHORTEST_TOLD_APART
        )
    return masked


def real_uri(masked: str) -> str | None:
    """The URI to connect to, or None if its password was not given to this process."""
    is_masked = any(match["password"] == MASK for pattern in _PASSWORDS for match in pattern.finditer(masked))
    return _real_uris.get(masked) if is_masked else masked


def _mask(text: str) -> str:
    for pattern in _PASSWORDS:
        text = pattern.sub(rf"\g<before>{MASK}", text)
    return text
