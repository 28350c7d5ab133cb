"""Tests find a note by its code, so that its wording can change."""


def about(code, result):
    """The notes with this code, of a result or of an object that `--json` printed."""
    if isinstance(result, dict):
        pairs = zip(result["note_codes"], result["notes"], strict=True)
        return [note for each, note in pairs if each == code]
    return [note for note in result.notes if note.code == code]
