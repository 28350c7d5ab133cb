"""Commands as a shell takes them."""

import shlex


def quoted(text: str) -> str:
    """Double quotes work in the shells of Windows too, but protect fewer signs."""
    if shlex.quote(text) == text or set(text) & set('"$`\\!'):
        return shlex.quote(text)
    return f'"{text}"'


def folded(words: list[str], width: int) -> str:
    """A command on lines that a shell joins again."""
    lines = ["  " + words[0]]
    for word in words[1:]:
        if len(f"{lines[-1]} {word} \\") > width:
            lines.append("   ")
        lines[-1] += f" {word}"
    return " \\\n".join(lines)
