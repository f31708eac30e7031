"""The explorer's server: who gets in, what it refuses, and that its pictures are the commands'."""

import io
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from explorer import serving
from PIL import Image

SMALL = [["--size", "320x240"]]


@pytest.fixture
def served(shoal):
    with serving(shoal, "competition --no-browser") as server:
        yield server


def test_only_its_user_gets_in(served):
    path, port = served.parts.path, served.parts.port
    assert served.parts.hostname == "127.0.0.1" and len(path) == 34
    assert f"0100007F:{port:04X}" in Path("/proc/net/tcp").read_text()
    assert served.send(path)[0] == served.send(path, Host="localhost:8000", Origin="http://localhost:8000")[0] == 200
    for wrong in ("/", "/main.js", "/" + "0" * 32 + "/", path[:-2] + "/"):
        assert served.send(wrong)[0] == served.send(wrong + "opening", "{}")[0] == 403
    for host in ("example.test", f"localhost.example.test:{port}", ""):
        assert served.send(path, Host=host)[0] == 403
    for origin in ("http://example.test", "null", "http://127.0.0.1:1"):
        assert served.send(path + "opening", "{}", Origin=origin)[0] == 403


def test_the_browser_gets_an_address_that_works_once(shoal):
    Path("browser").write_text('#!/bin/sh\necho "$1" > link.tmp; mv link.tmp link\n')
    Path("browser").chmod(0o755)
    with serving(shoal, "sir", env=os.environ | {"BROWSER": "./browser"}) as served:
        for _ in range(400):
            time.sleep(0 if Path("link").exists() else 0.05)
        ticket = "/" + Path("link").read_text().strip().split("/", 3)[3]
        assert ticket not in served.address
        assert [served.send(ticket)[0] for _ in range(2)] == [302, 403]


def test_the_page_can_name_no_file(shoal):
    Path("own.csv").write_text("0,1\n1,2\n")
    Path("secret.csv").write_text("0,1\n1,2\n")
    Path("m.model").write_text(text := 'table T = "own.csv"\nx\' = T(x) - 2*x\n')
    with serving(shoal, "m.model --no-browser") as served:
        assert served.ask("model", text=text + "y' = -y")[0] == 200
        for other in (text.replace("own", "secret"), text + 'table U = "secret.csv"'):
            assert "cannot name a file" in served.ask("model", text=other)[1]["error"]
        assert "no model" in served.ask("model", model="m.model")[1]["error"]
        for option in ("--table", "--output", "--plot", "--from", "--members"):
            assert "cannot set" in served.ask("picture", options=[[option, "T=secret.csv"]])[1]["error"]
        assert served.ask("picture", options=[["--section", 'x > 0\ntable U = "secret.csv"']])[0] == 422


def test_requests_have_limits(served):
    path = served.parts.path + "picture"
    assert served.send(path, " " * (9 << 20))[0] == 413
    assert served.send(path, "{}", **{"Content-Encoding": "gzip"})[0] == 411
    assert served.send(path, "[" * 100_000)[0] == 422
    assert [served.send(path, body)[0] for body in ("{", "[]", '{"options": 3}')] == [400] * 3
    assert "4096" in served.ask("picture", options=[["--size", "5000x100"]])[1]["error"]


@pytest.mark.parametrize(
    "asked",
    [
        {"options": [*SMALL, ["--set", "b=2"], ["--through", "-0.01,1"], ["--time", "0.5"], ["--theme", "dark"]]},
        {"options": SMALL, "basins": True, "text": "# It's $HOME, \"quoted\"\nx' = x - x^3\ny' = -y"},
    ],
    ids=["portrait", "basins"],
)
def test_a_picture_is_that_of_its_command(shoal, served, asked):
    _, facts, png = served.ask("picture", **asked)
    subprocess.run(
        facts["command"],
        shell=True,
        check=True,
        env=os.environ | {"PATH": f"{Path(shoal.program).parent}:{os.environ['PATH']}"},
    )
    assert Path(facts["command"].split()[-1]).read_bytes() == png
    pixels = np.frombuffer(served.ask("picture", **asked, format="pixels")[2], np.uint8).reshape(240, 320, 4)
    assert np.array_equal(pixels, Image.open(io.BytesIO(png)).convert("RGBA"))


def test_a_sketch_on_the_emulated_gpu_is_that_on_the_cpu(shoal):
    if "SHOAL_EMULATED_PROGRAM" not in os.environ:
        pytest.skip("this build has no CUDA")
    shoal.program = os.environ["SHOAL_EMULATED_PROGRAM"]
    pictures = []
    for device in ("cpu", "cuda"):
        with serving(shoal, f"competition --no-browser --device {device}") as served:
            _, facts, png = served.ask("picture", options=[*SMALL, ["--time", "1"]], share=0.001)
            assert device in facts["device"]
            pictures.append(png)
    assert pictures[0] == pictures[1]


def test_newer_work_and_ctrl_c_end_what_is_stale(served):
    endless = [*SMALL, ["--time", "1e5"]]
    assert served.ask("picture", options=SMALL, share=0.001)[0] == 200
    with ThreadPoolExecutor() as pool:
        stale, other = (pool.submit(served.ask, "picture", options=endless, channel=name) for name in "ab")
        while not stale.done():
            served.ask("picture", options=SMALL, share=0.001, channel="a")
        assert stale.result()[0] == 409 and not other.done()
        assert served.stop() == 0


def test_bad_starts_are_refused_before_it_listens(shoal, served):
    assert "is taken" in shoal.refusal(f"explore sir --port {served.parts.port}", 1)
    assert "-e:1:" in shoal.refusal("""explore -e "x' = +" """)
    assert "'q'" in shoal.refusal("explore sir --set q=1")


def test_orbits_go_through_a_time_and_return_to_a_section(served):
    def orbit(text, *options):
        asked = {"text": text, "options": [*SMALL, *options], "share": 0.001, "series_size": [300, 200]}
        return served.ask("picture", **asked)[1]["orbit"]

    line = orbit("x' = t - x; range x = -3:9; time 5", ["--through", "2,-1"])
    assert line["start"] == [2, -1] and line["end"] == pytest.approx([7, 6 - 2 * np.exp(-5)])
    turns = orbit(
        "x' = y; y' = -x; range x = -2:2, y = -2:2", ["--through", "1,0"], ["--strobe", "1"], ["--time", "5.5"]
    )
    assert turns["end"] == pytest.approx([np.cos(5), -np.sin(5)], abs=1e-4)


def test_a_separatrix_shows_without_its_saddle(shoal):
    line = """portrait -e "x' = x; y' = -y" --range x=-1:1 --range y=1:2 --members 0 --without all --size 320x240"""
    left, top, width, height = shoal.json(f"{line} --with separatrices -o one.png")["plot_area"]
    row = np.asarray(Image.open("one.png").convert("L"))[top + height // 2, left + 3 : left + width - 3]
    assert abs(row.argmin() + 3 - width / 2) <= 1 and row.min() < 200
