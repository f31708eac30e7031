"""What stands in for the library's own objects in a pickle."""

from collections.abc import Callable, Iterable
from typing import Any


class Stored:
    """Gives the answers that an object gave. A question is a method's name with its arguments."""

    def __init__(self, original: Any, questions: Iterable[tuple[Any, ...]]) -> None:
        self.answers = {question: getattr(original, question[0])(*question[1:]) for question in questions}

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_") or name == "answers":
            raise AttributeError(name)
        return lambda *arguments: self.answers[(name, *arguments)]
