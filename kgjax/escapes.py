"""Spells out the characters of a name that would act on a display instead of showing."""

import contextlib
import json
import re
from typing import Any

# Control characters, line separators, overrides of the writing direction, lone surrogates, and
# the two code points that XML forbids.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` with each control character spelled as its escape, such as `\\x1b`."""
    with contextlib.suppress(UnicodeError):  # A path that the locale could not decode.
        text = text.encode("utf-8", "surrogateescape").decode("utf-8")
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def json_line(value: Any) -> str:
    """One line of strict JSON, which keeps such characters exactly, as its own escapes."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
