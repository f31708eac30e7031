"""No command loses a file: locks, inputs, labels and further columns."""

import math
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

MODEL = "x' = -rate*x; param rate = 1; init x = 1; time 1"
RUN = f'run -e "{MODEL}"'


def test_a_second_run_with_the_same_output_is_refused(shoal):
    slow = f"{RUN} --vary rate=0:1:1e6 --dt 1e-6 -o out.csv --threads 1 --checkpoint-every 0"
    os.symlink(".", "here")
    with subprocess.Popen(shoal.words(slow), stderr=subprocess.DEVNULL) as first:
        try:
            deadline = time.monotonic() + 100
            while not Path("out.csv.partial").exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            for name in ("out.csv", "here/out.csv"):
                assert "another run is writing" in shoal.refusal(f"{RUN} -o {name}")
            shoal(f"{RUN} -o other.csv")
        finally:
            first.kill()
    shoal(f"{RUN} -o out.csv")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize(
    ("text", "line"),
    [
        (MODEL, "run mine.csv -o {}"),
        (MODEL, "compile mine.csv -o {}"),
        ("rate\n1\n", f'compile -e "{MODEL}" --from mine.csv -o {{}}'),
        ("rate\n1\n", RUN + " --from mine.csv -o {}"),
        ("rate\n1\n", RUN + " --from mine.csv --summary --checkpoint {}"),
        ("rate,1,2\n", f'sensitivity -e "{MODEL}" --measure "final(x)" --problem mine.csv -o {{}}'),
    ],
)
def test_no_input_is_replaced(shoal, text, line, link):
    Path("mine.csv").write_text(text)
    if link:
        link("mine.csv", "alias.csv")
    assert "an input of this command" in shoal.refusal(line.format("alias.csv" if link else "mine.csv"))
    assert Path("mine.csv").read_text() == text


def test_a_checkpoint_replaces_no_other_file(shoal):
    Path("notes.txt").write_text("my notes")
    assert "no checkpoint" in shoal.refusal(f"{RUN} --summary --checkpoint notes.txt")
    assert Path("notes.txt").read_text() == "my notes"
    assert "also an output" in shoal.refusal(f"{RUN} -o a.csv --checkpoint a.csv")


def test_labels_pass_through_as_text(shoal):
    Path("members.csv").write_text('id,rate,site,status\n007,1,"a, b",3\n-5,2,=1+1,4\n')
    assert "--keep status" in shoal.refusal(f"{RUN} --from members.csv")
    line = f"{RUN} --from members.csv --keep status --vary x=1,2"
    rows = shoal.rows(line)
    assert [(row["id"], row["site"], row["status_"], row["status"]) for row in rows] == [
        *[("007", "a, b", "3", "ok")] * 2,
        *[("-5", "(=1+1)", "4", "ok")] * 2,
    ]
    assert float(rows[3]["x"]) == pytest.approx(2 * math.exp(-2))
    shoal(f"{line} --save-every 1 -o out.npy")
    assert list(np.load("out.npy")["site"]) == ["a, b"] * 4 + ["=1+1"] * 4
    assert shoal.json(line)["rows"][0]["id"] == "007"


def test_row_names_are_kept_on_request(shoal):
    Path("members.csv").write_text(",rate\nfirst,1\n")
    assert "row" not in shoal.rows(f"{RUN} --from members.csv")[0]
    assert shoal.rows(f"{RUN} --from members.csv --keep row")[0]["row"] == "first"
    assert "no column 'rote'" in shoal.refusal(f"{RUN} --from members.csv --keep rote")


def test_a_column_is_saved_with_the_states(shoal):
    rows = shoal.rows(f"{RUN} --column 'y=max(x, 0.5) + t' --save-at 0.5,1")
    assert [float(row["y"]) for row in rows] == pytest.approx([math.exp(-0.5) + 0.5, 1.5])


def test_a_grid_of_equal_values_gets_a_warning(shoal):
    assert "first:last:count" in shoal(f"{RUN} --vary rate=1:1:5").stderr
