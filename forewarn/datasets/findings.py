"""What the reader has to tell about one file."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from forewarn.errors import InputError
from forewarn.wording import quoted


@dataclass
class Findings:
    name: str  # of the file, as messages show it
    row_word: str = "row"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # For each tag, the words that stood in place of a value.
    words: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    _repeated: dict[str, tuple[int, str]] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def warn_of_rows(self, problem: str, count: int, first: int, example: str = "") -> None:
        """Count rows towards one warning, which names the first of them."""
        place = f"{self.row_word} {first}" + (f" ({quoted(example)})" if example else "")
        earlier, place = self._repeated.get(problem, (0, place))
        self._repeated[problem] = (earlier + count, place)

    def all_warnings(self) -> tuple[str, ...]:
        return (
            *self.warnings,
            *(
                f"{problem}: {place}{f' and {count - 1:,} more' if count > 1 else ''}."
                for problem, (count, place) in self._repeated.items()
            ),
        )

    def refusal(self, cause: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {self.row_word} {row}"
        return InputError(f"{self.name}{place}: {cause}")
