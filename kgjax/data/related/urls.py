"""Database URLs, and how to speak of one without its password."""

import re
import urllib.parse

_URL = re.compile(r"(?is)(?!(?:https?|ftp|file|s3|gs)://)([a-z][\w+.:-]+://)(.*)")
_SECRET_PARAMETER = re.compile(
    r"(?i)([?&;][\w.-]*(?:pass|pwd|secret|token|key|credential|odbc_connect|dsn)[\w.-]*=)([^&]*)"
)


def is_database_url(source: object) -> bool:
    """Whether `--dataset` is a URL such as `postgresql://user@host/shop`."""
    return isinstance(source, str) and _URL.fullmatch(source.strip()) is not None


def without_password(url: str) -> str:
    """The URL as it may be printed and stored: with no password and no query."""
    scheme, user, _, address = _parts(url)
    return scheme + (f"{user}@" if user else "") + re.split("[?;]", address)[0]


def file_stem(url: str) -> str:
    """A name for files that belong to this database: its own name, where it has one."""
    last = re.split("[/@]", without_password(url).rstrip("/"))[-1]
    return re.sub(r"[^\w.-]+", "_", last)


def backend(url: str) -> str:
    """The kind of database, without the driver: "postgresql" for `postgresql+psycopg://`."""
    name = re.split("[+:]", url.strip().lower())[0]
    return "postgresql" if name == "postgres" else name


def escaped(url: str) -> str:
    """The URL with each `@` of a password escaped, so that no part of one is taken for the host."""
    scheme, user, password, address = _parts(url)
    login = f"{user}:{password.replace('@', '%40')}" if password else user
    return scheme + (f"{login}@" if login else "") + address


def hide_passwords(message: str, url: str) -> str:
    """A driver's message with the secrets of `url` replaced by asterisks."""
    _, _, password, address = _parts(url)
    secrets = {password, *(value for _, value in _SECRET_PARAMETER.findall(address))}
    for unquote in (urllib.parse.unquote, urllib.parse.unquote_plus):
        secrets.update([unquote(secret) for secret in secrets])
    # An ODBC connection string has its password inside.
    secrets.update(re.findall(r"(?i)(?:pwd|password)=\{?([^;}\s]+)", ";".join(secrets)))
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", message)
    return message


def sqlite_path(url: str) -> str | None:
    """The file that an SQLite URL names; None for a URL of another database."""
    found = re.fullmatch(r"(?is)sqlite(?:\+pysqlite)?:///(?:file:)?([^?]+).*", url.strip())
    return found[1] if found else None


def _parts(url: str) -> tuple[str, str, str, str]:
    """The scheme, the user, the password and the rest.

    People paste passwords unescaped, and URL parsers then take a part of one for the host or the
    path. So here all up to the last `@` is the login, unless that `@` is in a secret of the query.
    """
    found = _URL.fullmatch(url.strip())
    assert found, "Callers check is_database_url first."
    rest = _SECRET_PARAMETER.sub(lambda secret: secret[1] + secret[2].replace("@", "%40"), found[2])
    login, _, address = rest.rpartition("@")
    if re.match(r"[^:/?]*(:\d+)?/[^?@]*\?|[^@?]*@[^@?]*/[^@?]*\?\w+=", login):
        # That `@` is in the query, as in `?user=me@example.org`.
        before, _, query = rest.partition("?")
        login, _, address = before.rpartition("@")
        address = f"{address}?{query.replace('@', '%40')}"
    user, _, password = login.partition(":")
    return found[1], user, password, address
