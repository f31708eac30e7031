"""The manual's examples work, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("page", "language"),
    [(page.relative_to(ROOT).as_posix(), kind) for page in PAGES for kind in ("sh", "python") if code(page, kind)],
)
def test_examples_run_without_warnings(page, language, tmp_path):
    runner = ["sh", "-ec"] if language == "sh" else [sys.executable, "-B", "-c"]
    path = f"{Path(os.environ['SHOAL_PROGRAM']).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        [*runner, "\n".join(code(ROOT / page, language))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()


@pytest.mark.parametrize("snippet", code(ROOT / "docs/cpp.md", "cpp"))
def test_cpp_snippets_come_from_the_examples(snippet):
    examples = " ".join(word for path in ROOT.glob("examples/*") for word in path.read_text().split())
    assert " ".join(snippet.split()) in examples


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#\s]*)#?([^)"\s]*)[)"]', page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower()


def test_the_reference_is_up_to_date(tmp_path):
    script = ROOT / "scripts/write_reference.py"
    subprocess.run([sys.executable, "-B", script, os.environ["SHOAL_PROGRAM"], tmp_path], check=True)
    written, kept = (
        {page.name: page.read_text() for page in folder.iterdir()} for folder in (tmp_path, ROOT / "docs/reference")
    )
    assert written == kept, "run scripts/reference"
