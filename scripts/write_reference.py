"""Writes the manual's reference pages.

write_reference.py SHOAL FOLDER
"""

import inspect
import re
import subprocess
import sys
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

import shoal
from report_keys import meanings

ROOT = Path(__file__).parents[1]
NOTICE = "<!-- Written by scripts/reference. -->\n"
MOST_COMMANDS = 4
"""A key that so many commands have is listed once."""
JSON_OPENING = """# JSON reports

`--json` prints one object, which is also Python's `Report`. A dot leads into an object, or into each object of a list.
`NAME` stands for a name from the model. An undefined number is `null`, and a key that does not apply is `null` or left
out. Later releases may add keys.
"""


def output(*words: str) -> str:
    return subprocess.run([sys.argv[1], *words], check=True, capture_output=True, text=True).stdout


def table(heads: str, rows: list[list[str]]) -> str:
    lines = [heads.split(", "), ["---"] * len(rows[0]), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def options_page() -> str:
    commands = dict(re.findall(r"^  (\w+)  +(.*)", output("--help"), re.MULTILINE))
    keywords = {name: keyword for keyword, name, _ in shoal._core.options()}
    groups: dict[str, dict[tuple[str, str, str], list[str]]] = {}
    for command in commands:
        for group, body in re.findall(r"^(\w+):\n((?:  .*\n)+)", output(command, "--help"), re.MULTILINE):
            for names, value, text in re.findall(r"^  (-\S+) ?(\S*)\s+(.*(?:\n {20,}.*)*)", body, re.MULTILINE):
                if "--help" not in names:
                    groups.setdefault(group, {}).setdefault((names, value, " ".join(text.split())), []).append(command)
    page = "# Commands and options\n\n" + table(
        "Command, Does", [[f"`{name}`", text] for name, text in commands.items()]
    )
    page += "\nThe name is that of the field in C++, and of the keyword in Python where a method takes it.\n"
    for group, options in groups.items():
        rows = [
            [f"`{f'{names} {value}'.strip()}`", keywords.get(names.split(",")[-1], ""), text, ", ".join(takers)]
            for (names, value, text), takers in options.items()
        ]
        page += f"\n## {group}\n\n" + table("Option, Name, Meaning, Commands", rows)
    return page


def json_page() -> str:
    found = meanings()
    counts = Counter(row for keys in found.values() for row in keys.items())
    shared = [row for row, count in counts.items() if count >= MOST_COMMANDS]
    own = {f"`{command}`": [row for row in keys.items() if row not in shared] for command, keys in found.items()}
    page = JSON_OPENING
    for title, rows in {"Most commands": shared, **own}.items():
        page += f"\n## {title}\n\n" + table("Key, Meaning", [[f"`{key}`", meaning] for key, meaning in rows])
    return page


def entry(name: str, member: Any) -> str:
    text = inspect.getdoc(member) or ""
    text, _, arguments = text.partition("\n\nShared options:")[0].partition("\n\nArgs:\n")
    if callable(member) and not (isinstance(member, type) and name not in ("Model", "Table")):
        parameters = [one.replace(annotation=one.empty) for one in inspect.signature(member).parameters.values()]
        name += str(inspect.Signature([one for one in parameters if one.name != "self"]))
    items = [f"- `{key}`: {meaning}\n" for key, meaning in re.findall(r"^    (\w+): (.*)", arguments, re.MULTILINE)]
    return f"\n**`{name}`**\n\n{text}\n".replace("``", "`") + "\n" * bool(items) + "".join(items).replace("``", "`")


def python_page() -> str:
    page = "# The Python package\n\nKeywords that are not explained here are [the commands' options](options.md).\n"
    page += "".join(entry(name, getattr(shoal, name)) for name in ("load", "catalogue"))
    for name in shoal.__all__:
        if not isinstance(kind := getattr(shoal, name), type) or issubclass(kind, shoal.Error):
            continue
        page += f"\n## {name}\n" + entry(name, kind)
        for field, text in re.findall(r'self\.([a-z]\w*)\b.* = .*\n +"""(.*)"""', inspect.getsource(kind)):
            page += f"\n**`{field}`**\n\n{text}\n".replace("``", "`")
        for method, member in vars(kind).items():
            if not method.startswith("_"):
                page += entry(
                    method, member if isinstance(member, property | cached_property) else getattr(kind, method)
                )
    return page


def cpp_page() -> str:
    page = "# The C++ library\n\nAll this is in the namespace `shoal`. [C++](../cpp.md) has examples.\n"
    for name in ("studies", "options", "members", "results", "system"):
        opening, body = (ROOT / f"host/api/{name}.hpp").read_text().split("#pragma once\n")
        body = re.sub(r"^(#|namespace shoal \{|\} // namespace shoal$).*\n", "", body, flags=re.MULTILINE)
        body = re.sub(r"^private:\n.*?^(?=\};)", "", body, flags=re.MULTILINE | re.DOTALL)
        page += f"\n## `<shoal/host/api/{name}.hpp>`\n\n{opening.replace('// ', '')}\n```cpp\n{body.strip()}\n```\n"
    return page


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    folder.mkdir(exist_ok=True)
    for write in (options_page, json_page, python_page, cpp_page):
        (folder / f"{write.__name__.removesuffix('_page')}.md").write_text(NOTICE + write())
