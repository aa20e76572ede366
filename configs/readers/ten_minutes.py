"""Written times cut down to ten minutes. So they repeat, and each of them is parsed only once."""

import re

_CLOCK = re.compile(r"(?:(?<![\d:+])|(?<=/\d{4}:))\d\d?:[0-5](\d)(?::([0-5]\d)(?:[.,](\d+))?)?(?![\d:])")
_DOTTED = re.compile(r"(?<=\d[ T])\d\d?\.[0-5](\d)\.([0-5]\d)()$")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\dT?[0-2]\d[0-5](\d)([0-5]\d)()(?!\d)")
_UNIX = re.compile(r"(?!(?:19|20)\d\d[01]\d[0-3]\d)(\d{10})((?:\d{3}){0,3})(?:[.,](\d+))?")
_DAYS = re.compile(r"[2-6]\d{4}[.,]\d+")


def to_ten_minutes(text: str) -> tuple[str, int, str]:
    """What is left, the whole seconds that were cut off, and their decimals."""
    if clock := _CLOCK.search(text) or _DOTTED.search(text) or _COMPACT.match(text):
        (minute, second, decimals), (first, after) = clock.groups(""), clock.span(1)
        seconds = f"{text[after : clock.start(2)]}00" if second else ""
        return f"{text[:first]}0{seconds}{text[clock.end() :]}", 60 * int(minute) + int(second or 0), decimals
    if unix := _UNIX.fullmatch(text):
        whole, rest_s = divmod(int(unix[1]), 600)
        return str(600 * whole), rest_s, unix[2] + (unix[3] or "")
    if _DAYS.fullmatch(text):
        whole, rest_s = divmod(round(float(text.replace(",", ".")) * 86_400), 600)
        return f"{whole / 144:.8f}", rest_s, ""
    return text, 0, ""
