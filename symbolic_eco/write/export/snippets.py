"""The small supporting functions that exported code carries with it.

Each language has a file in ``support``. A line ``@@ name needs...`` begins a function, after those that it needs. One
with no text is the library's own function of that name, translated.
"""

import re
from collections.abc import Callable, Iterable
from importlib.resources import files


class Support:
    def __init__(self, language: str, translate: Callable[[str], str]) -> None:
        self.sources: dict[str, str] = {}
        self._needs: dict[str, list[str]] = {}
        text = (files(__package__) / "support" / f"{language}.txt").read_text(encoding="utf-8")
        for section in text.split("@@ ")[1:]:
            heading, _, source = section.partition("\n")
            name, *self._needs[name] = heading.split()
            self.sources[name] = source.rstrip() or translate(name.lstrip("._"))

    def needed_by(self, functions: Iterable[str]) -> list[str]:
        """Just what is used, as C warns of an unused function. Comments, which hold the user's text, do not count."""
        code = (line for text in functions for line in text.splitlines() if not line.lstrip().startswith(("#", "/*")))
        needed = {name for line in code for name in re.findall(r"[\w.]+", line)}
        for name in reversed(self.sources):
            needed.update(self._needs[name] if name in needed else ())
        return [source for name, source in self.sources.items() if name in needed]
