"""The dialect as a reference page: docs/fix-messages.md."""

from collections.abc import Iterator
from typing import Final

from gateway.fix.dialect.table import Dictionary, Field, dictionary
from pimex._wire.framing import FIX42, FIX44

_INTRODUCTION: Final = """\
# FIX messages and fields

Written by `pimex dictionary --markdown` from the table that validates inbound messages,
`gateway/fix/dialect/*.txt`. Change the table, not this page. [The session layer](fix-session.md) says what
happens to a message that does not fit.

**Bold** is required. `[ ... ]` after a count is a repeating group, each entry of which begins with its first
field. A link is a [part](#parts) that several messages share; a bold one requires its first field.
"""

_SECTIONS: Final = {
    "session": ("Session messages", "The same in both versions and both directions."),
    "in": (
        "From members",
        "Each is taken in both versions, with the fields of both. Most are ignored; an instruction that the "
        "exchange cannot honour is refused.",
    ),
    "out": (
        "To members",
        "Each keeps to its version's standard. The exchange sends only some of the fields.",
    ),
}


def reference_page() -> str:
    old, new = dictionary(FIX42), dictionary(FIX44)
    blocks = [_INTRODUCTION.rstrip()]
    for direction, (title, note) in _SECTIONS.items():
        blocks += [f"## {title}", note, *_messages(direction, old, new)]
    blocks.append("## Parts")
    for name, words in new.parts.items():
        blocks += [f"### {name}", _spell(old if name.endswith("42") else new, words)]
    blocks += ["## Fields", "\n".join(_field_table(old, new))]
    return "\n\n".join(blocks) + "\n"


def _messages(direction: str, old: Dictionary, new: Dictionary) -> Iterator[str]:
    for message in new.messages.values():
        if message.direction != direction:
            continue
        yield f"### {message.type}: {message.name}"
        earlier = old.messages.get(message.type)
        if earlier and earlier.words == message.words:
            yield _spell(new, message.words)
        else:
            yield f"FIX 4.2: {_spell(old, earlier.words) if earlier else 'not sent.'}"
            yield f"FIX 4.4: {_spell(new, message.words)}"


def _spell(table: Dictionary, words: list[str]) -> str:
    text = ""
    for word in words:
        if word == ")":
            text += " ]"
            continue
        name = word.rstrip("!(")
        item = f"{name} {table.fields[int(name)].name}" if name.isdigit() else f"[{name}](#{name.lower()})"
        text += ", " if text and not text.endswith("[ ") else ""
        text += (f"**{item}**" if "!" in word else item) + (" [ " if word.endswith("(") else "")
    return text


def _field_table(old: Dictionary, new: Dictionary) -> Iterator[str]:
    yield "| Tag | Version | Name | Type | Values |\n|---|---|---|---|---|"
    for tag in sorted({field.tag for table in (old, new) for field in table.fields_in_use()}):
        earlier, later = old.fields[tag], new.fields[tag]
        if earlier == later:
            yield _row(later, "both")
        else:
            yield from (
                _row(field, name) for field, name in ((earlier, "4.2"), (later, "4.4")) if field.native
            )


def _row(field: Field, version: str) -> str:
    values = ", ".join(
        f"`{value}` {meaning.replace('_', ' ')}" for value, meaning in (field.values | field.more).items()
    )
    return f"| {field.tag} | {version} | {field.name} | {field.type} | {values} |"
