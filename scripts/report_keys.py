"""What each key of the JSON reports means. A study's keys are explained where they are defined, in host/commands."""

from __future__ import annotations

from collections.abc import Iterator

from shoal import _core

_MODELS = {
    "models": "The catalogue",
    "models.name": "What to call it by",
    "models.title": "The first line of its comment",
    "text": "The model in Shoal's language",
}


def _keys_of(record: _core.Record, path: str = "") -> Iterator[tuple[str, str]]:
    for key, meaning, annotation, inner in record[2]:
        yield path + key, meaning + "; each is its real and imaginary part" * ("complex" in annotation)
        if inner:
            yield from _keys_of(inner, f"{path}{key}." + "NAME." * annotation.count("dict["))


def meanings() -> dict[str, dict[str, str]]:
    """For each command, by the key's path."""
    found: dict[str, dict[str, str]] = {}
    for command, record in _core.records():
        found.setdefault(command, {}).update(_keys_of(record))
    return found | {"models": _MODELS}
