"""Users' values, made safe to show in a message."""

from clearbook.input_limits import MAX_DIGITS


def quoted(value: object) -> str:
    """Any value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 400:
        return f"a number of over {MAX_DIGITS} digits"
    if isinstance(value, list | tuple | dict) and value:  # It may be of any size and depth.
        return "an object" if isinstance(value, dict) else "a list"
    text = repr(value[:50] if isinstance(value, str) else value)
    return text if len(text) <= 50 else f"{text[:47]}..."


def escaped(text: str) -> str:
    """Spell out control characters, so that a message cannot move the cursor or fake a line."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
