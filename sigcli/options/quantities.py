"""Numbers with units: `256MB`, `15min`."""

import re
from collections.abc import Mapping
from fractions import Fraction

from sigcli.errors import UsageError, quoted

SECONDS: dict[str, Fraction | int] = {
    "ms": Fraction(1, 1000),
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86400,
}
_BYTES = {"": 1, "b": 1} | {
    prefix + ending: base**power
    for power, prefix in enumerate("kmgt", 1)
    for ending, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def parse_size(text: str, flag: str) -> int:
    number, unit = _split(text, _BYTES, f"{flag} needs a size like 512MB or 2GB")
    return int(number * _BYTES[unit])


def parse_span(text: str, flag: str) -> tuple[Fraction, bool]:
    """A span of time, and whether it had a unit: then it is in seconds."""
    wanted = f"{flag} needs a number, or a span like 90s, 15min, 12h or 30d"
    number, unit = _split(text, SECONDS | {"": 1}, wanted)
    return number * SECONDS.get(unit, 1), bool(unit)


def _split(text: str, units: Mapping[str, object], wanted: str) -> tuple[Fraction, str]:
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d\d?)?)\s*([a-z]*)\s*", text.lower())
    if not match or match[2] not in units:
        raise UsageError(f"{wanted}, not {quoted(text)}.")
    return Fraction(match[1]), match[2]
