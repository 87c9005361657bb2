"""Keeping the credentials in a URI out of everything that is shown or saved."""

import re
from urllib.parse import quote, unquote

# Secret keys may hold a slash, so this runs to the last @. A colon before a port number starts no password.
_LOGIN = re.compile(r"(?<=://)(?:[^\s/:@\[]*:(?!\d{1,5}(?:/|$))\S*|[^\s/:@]*:\d{1,5}/\S{24,}?)(?=@)")
_TOKEN = re.compile(r"(?i)(?<![a-z0-9+])((?:https?|s3|gs|gcs|ray)://)[^\s/@]+@")
_QUERY = re.compile(r"(://[^\s?]*)\?[^\s'\"]*[^\s'\":,;)]")
_MASK = "***"


def redacted(text: object) -> str:
    """Some text, with the login and the query of each URI in it masked. Signatures and tokens travel in queries."""
    masked = _TOKEN.sub(rf"\1{_MASK}@", _LOGIN.sub(_MASK, str(text)))
    return _QUERY.sub(rf"\1?{_MASK}", masked)


def without_secrets_of(uri: str, text: str) -> str:
    """Another library's message about a URI, which may quote its parts anywhere."""
    login = _LOGIN.search(uri)
    parts = [*(login[0].split(":", 1) if login else ()), *re.findall(r"(?i)(?:sig\w*|token|key|secret)=([^&]+)", uri)]
    text = redacted(text)
    for part in parts:
        for spelling in (part, unquote(part), quote(part, safe="")) if len(part) > 3 else ():
            text = text.replace(spelling, _MASK)
    return text


def escaped(uri: str) -> str:
    """The URI with its login percent-encoded, so that no parser takes part of a secret for a host or a path."""
    return _LOGIN.sub(lambda login: quote(login[0], safe=":%"), uri, count=1)
