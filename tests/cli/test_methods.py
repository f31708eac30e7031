"""What cannot be derived from the table of methods agrees with it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_help_and_the_type_hint_name_every_method(shoal):
    names = re.findall(r"\w+", shoal.refusal("run lorenz --method none").split("there are")[1])
    names = [name for name in names if name != "and"]
    assert "rk4" in names
    hint = re.search(r"method: Literal\[(.*?)\]", (ROOT / "host/python/shoal/_request.py").read_text("utf-8"), re.S)
    assert re.findall(r"\w+", hint[1]) == names
    described = shoal("run --help").stdout.split("--method")[1].split("--")[0]
    assert set(names) <= set(re.findall(r"\w+", described))
