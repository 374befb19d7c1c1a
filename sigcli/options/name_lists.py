"""Lists of names as users give them: with commas, by repeating a flag, or both."""

from collections.abc import Callable, Iterable

from sigcli.options.declare import Names


def folded(name: str) -> str:
    """The form in which names are compared if none matches exactly: case and padding aside."""
    return " ".join(name.split()).casefold()


class ColumnNames:
    """Finds columns by their exact names, or else ignoring case and spaces."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._by_folded: dict[str, list[str]] = {}
        self.names: list[str] = []
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        self.names.append(name)
        self._by_folded.setdefault(folded(name), []).append(name)

    def candidates(self, name: str) -> list[str]:
        alike = self._by_folded.get(folded(name), [])
        return [name] if name in alike else alike

    def find(self, name: str) -> str | None:
        found = self.candidates(name)
        return found[0] if len(found) == 1 else None


def split_names(values: Iterable[str], is_name: Callable[[str], object] = lambda _: False) -> Names:
    """("x,y", "z") -> ("x", "y", "z"). A value that is itself a name keeps its commas."""
    return tuple(
        name
        for value in values
        for name in ([value] if is_name(value) else filter(None, value.split(",")))
    )


def joined_names(names: Names) -> Names:
    """The fewest values of a flag that `split_names` turns back into these names."""
    return names if any("," in name for name in names) else (",".join(names),)


def are_same_names(one: Iterable[str], other: Iterable[str]) -> bool:
    return list(map(folded, split_names(one))) == list(map(folded, split_names(other)))
