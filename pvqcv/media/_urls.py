"""Telling URLs from files, and keeping their passwords and keys out of messages and results."""

import os
import re

STREAM_SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https", "srt", "tcp", "udp", "rtp")

# These are compiled only if a name is no file's. The scheme may have a slip in its punctuation, or follow a
# stray space or quote.
_SCHEME = rf"(?i)[\s'\"<]*([a-z][a-z0-9+.-]+:/+|({'|'.join(STREAM_SCHEMES)})\s*([:;]+\s*[/\\]*|[/\\]{{2,}}))"
_LOGIN = r"(?s)[^/\\]+:[^\\].*(@|%40)|.*//[^/]+:.*@"
_HOST = r"(localhost|[\w-]+(\.[\w-]+)+|[\w.-]+:[0-9]+|\[[0-9a-f:]+\](:[0-9]+)?)(?=[/?])"
_QUERY = r"(?i)[?&]\w+=|pass\w*=|pwd="
# Some cameras take the password in the path, as in /user=me&password=secret or /token/secret.
_SECRET_WORD = r"(pass[a-z]*|pwd?|psw|token|key|secret|auth|sig[a-z]*|session[a-z]*)"
_SECRET_TAIL = rf"(?i)[?#]|{_SECRET_WORD}(=|%3D)|/(pass(wd|word)?|pwd|token|key|secret|auth)[/:]|&(?!pass)"
_NOT_A_PORT = r"([^\[:]*:)(?![0-9]{0,5}$).*"  # a password whose @ is missing
_ACCOUNT_PATH = r"^(live|movie)/[^/]+/[^/]+(?=/[0-9]+\.\w+$)"  # as IPTV servers have
_SYLLABLE = r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+"


def is_url(name: str) -> bool:
    """Also true of a mistyped one, which holds the password all the same."""
    if os.path.lexists(name):
        return False
    if re.match(_SCHEME, name) or re.match(_LOGIN, name) or re.search(_QUERY, name):
        return True
    host = re.match(_HOST, name)
    return host is not None and not os.path.lexists(host[0]) and without_secrets(name) != name


def without_secrets(url: str) -> str:
    """The URL with *** for its login, its query and any key. Passwords often hold a bare @, / or ?."""
    scheme = match[0] if (match := re.match(_SCHEME, url)) else ""
    rest = url[len(scheme) :]
    host_start = rest.rfind("@") + 1
    tail = re.search(_SECRET_TAIL, rest)
    if tail and tail.start() < host_start:  # there is no telling which part is the secret
        return f"{scheme}***"
    host, slash, path = rest[host_start : tail.start() if tail else None].partition("/")
    shown = scheme + "***@" * bool(host_start)
    if login := re.match(_NOT_A_PORT, host):
        return f"{shown}{login[1]}***"
    parts = re.sub(_ACCOUNT_PATH, r"\1/***/***", path).split("/")
    has_stream_key = "rtmp" in scheme.lower()  # it follows the application's name
    parts = ["***" if _is_key(each) or (has_stream_key and n) else each for n, each in enumerate(parts)]
    return shown + host + slash + "/".join(parts) + (f"{tail[0]}***" if tail else "")


def _is_key(part: str) -> bool:
    """Whether a part of a path holds a login, or is too long or too jumbled for a name."""
    stem = re.sub(r"\.\w{2,5}$", "", part)
    words = re.findall(r"[A-Za-z0-9]+", stem)
    is_jumbled = any(
        len(each) >= 16 or (len(each) >= 8 and len(re.findall(_SYLLABLE, each)) >= 4) for each in words
    )
    is_grouped = len(words) >= 4 and min(map(len, words)) >= 4
    return is_jumbled or is_grouped or len(stem) >= 32 or ":" in stem
