"""What a column's name suggests."""

import re


def _words(name: str) -> list[str]:
    """`SepsisLabel` and `sepsis_label` have the same two."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def looks_like_key(name: str) -> bool:
    words = _words(name)
    return bool({*words[:1], *words[-1:]} & {"id", "uuid", "subject", "patient", "user"}) and (
        len(words) == 1
        or "id" in (words[0], words[-1])
        or words[-1] in ("no", "nr", "num", "number")
    )


def looks_like_time(name: str) -> bool:
    return bool({"time", "timestamp", "date", "datetime", "epoch", "unix"} & set(_words(name)))


def looks_like_date(name: str) -> bool:
    return bool({"date", "datetime", "day"} & set(_words(name)))


def looks_like_label(name: str) -> bool:
    return bool({"label", "class", "target", "outcome"} & set(_words(name)[-1:]))
