"""Keeps the passwords and tokens of addresses out of messages, configs and reports."""

import re
from urllib.parse import unquote

_MASK = "***"
_CREDENTIALS = re.compile(r"(?<=://)([^/\s]*:\S*|[^/\s]*)@")
_QUERY = re.compile(r"(://[^\s?]*\?)(\S*)")
# Every value of a query, since a token may go by any name.
_VALUE = re.compile(r"(?<==)[^&;]+(?<![:,.)'])")
# A whole address may lack its scheme, or have spaces in its password.
_WHOLE = re.compile(r"(?s)(?P<scheme>[\w+.-]+://|(?=[^/]*:))(?!/)(?P<credentials>.*)@(?P<rest>.*)")
_SHORTEST_SECRET = 4  # Masking less would garble the message, and so give it away.


def without_secrets(text: str) -> str:
    """The text with the passwords and tokens of any address in it masked."""
    text = _CREDENTIALS.sub(f"{_MASK}@", text)
    return _QUERY.sub(lambda found: found[1] + _VALUE.sub(_MASK, found[2]), text)


def masked_address(address: str) -> str:
    """The same for a text that is one address, however badly it is written."""
    found = _WHOLE.fullmatch(address.strip())
    return without_secrets(f"{found['scheme']}{_MASK}@{found['rest']}" if found else address)


def without_secrets_of(address: str, text: str) -> str:
    """For a library's message, which may repeat any part of the address."""
    text = text.replace(address, masked_address(address))
    secrets = _VALUE.findall(address.partition("?")[2])
    if found := _WHOLE.fullmatch(address.strip()):
        secrets.append(found["credentials"].split(":", 1)[-1])
    for secret in (form for written in secrets for form in (written, unquote(written))):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, _MASK)
    return without_secrets(text)
