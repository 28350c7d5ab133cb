"""A note is a sentence for a reader, with a code for a program."""

from collections.abc import Iterable, Sequence


class Note(str):
    """Its wording may change in any release. Its `code` stays, and docs/notes.md lists them all.

    >>> note = Note("few-runs", "error bars from 3 runs are themselves uncertain")
    >>> note.code, note.startswith("error bars")
    ('few-runs', True)
    """

    code: str

    def __new__(cls, code: str, text: str) -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type["Note"], tuple[str, str]]:
        return Note, (self.code, str(self))


def codes(notes: Iterable[str]) -> list[str]:
    """A note that an earlier release has stored has none, and gets an empty one."""
    return [getattr(note, "code", "") for note in notes]


def as_cells(notes: Sequence[str]) -> dict[str, str]:
    """For a row of a table."""
    return {"notes": "; ".join(notes), "note_codes": "; ".join(filter(None, codes(notes)))}
