"""A server's `url`, which may carry a login. No message here repeats the url, since it may hold a password."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote, urlsplit


def lift_login(section: Any) -> Any:
    """Moves `user:password@` from a section's `url` to its own keys, so that the url can be shown."""
    if not isinstance(section, dict) or not isinstance(section.get("url"), str):
        return section
    found = re.fullmatch(r"(\w+://)(.*)@([^@]*)", section["url"].strip(), re.DOTALL)
    if not found:
        return section
    username, _, password = found[2].partition(":")
    login = {key: unquote(text) for key, text in (("username", username), ("password", password)) if text}
    if any(section.get(key) for key in login):
        raise ValueError("the login is given both inside url and as username or password. Keep one of the two")
    return section | login | {"url": found[1] + found[3]}


def check_url(url: str, schemes: Sequence[str], example: str) -> str:
    url = url.strip()
    try:
        parts = urlsplit(url)
        usable = parts.scheme in schemes and bool((parts.hostname or "").encode("idna")) and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or re.search(r"[ ?#@]", url):
        raise ValueError(f'this is no server address. Write it as "{example}", with {schemes[0]} or {schemes[1]}')
    return parts.geturl().rstrip("/")
