"""What a job tells its user, apart from the data."""

from dataclasses import dataclass, field

from sigcli.errors import counted


@dataclass
class WarningCounts:
    """Things that happen many times and get one warning, with a count and the first example."""

    entries: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)

    def add(self, sentence: str, noun: str, count: int, example: str) -> None:
        """`sentence` has the fields {count} and {example}."""
        so_far, first_example = self.entries.get((sentence, noun), (0, example))
        self.entries[sentence, noun] = (so_far + int(count), first_example)

    def merge(self, later: "WarningCounts") -> None:
        for key, entry in later.entries.items():
            self.add(*key, *entry)

    def warnings(self) -> list[str]:
        return [
            sentence.format(count=counted(count, noun), example=example)
            for (sentence, noun), (count, example) in self.entries.items()
        ]


class Report:
    """Where messages go. This one keeps them and shows nothing."""

    def __init__(self) -> None:
        self.messages: dict[str, bool] = {}  # each text, and whether it is a warning

    def notice(self, *texts: str) -> None:
        """Says what was guessed or done."""
        for text in texts:
            self.add(text, is_warning=False)

    def warn(self, *texts: str) -> None:
        for text in texts:
            self.add(text, is_warning=True)

    def add(self, text: str, is_warning: bool) -> None:
        """An input may be read twice, so a message that comes again is dropped."""
        if text not in self.messages:
            self.messages[text] = is_warning
            self.show(text, is_warning)

    def show(self, text: str, is_warning: bool) -> None:
        """Called once for each message."""

    def begin(self, stage: str, total: float | None) -> None:
        """Starts a stage whose progress `advance` measures."""

    def advance(self, amount: float) -> None:
        """Notes progress in the current stage."""
