"""The live phase plane of `competition` at 1000x750, with the program and Chromium sharing the cores."""

import json
import shutil
import subprocess
import urllib.request
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from .common import PROGRAM, header, row

# From a slider's event to the frame after the one that shows its picture.
MOVE = """async (value) => {
  const slider = document.querySelector("[type=range]");
  const drawn = new Promise((done) => slider.ownerDocument.addEventListener("drawn", function seen(event) {
    if (!event.detail.current) return;
    this.removeEventListener("drawn", seen, true);
    done();
  }, true));
  const start = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  await drawn;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""
DRAG = """async (seconds) => {
  const slider = document.querySelector("[type=range]");
  let pictures = 0;
  document.addEventListener("drawn", () => (pictures += 1), true);
  for (const start = performance.now(); performance.now() - start < 1000 * seconds;) {
    slider.value = slider.max * (0.5 + 0.25 * Math.sin((performance.now() - start) / 700));
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
  return pictures / seconds;
}"""


def resident(process: subprocess.Popen[str]) -> str:
    return f"{int(Path(f'/proc/{process.pid}/statm').read_text().split()[1]) / 256:.0f}"


def sketch(address: str, value: float) -> None:
    options = [["--set", f"a={value}"], ["--size", "1000x750"]]
    body = json.dumps({"model": "", "options": options, "share": 0.003, "format": "coarse"}).encode()
    request = urllib.request.Request(address + "picture", body, {"Content-Type": "application/json"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read()


def measure(process: subprocess.Popen[str], address: str) -> None:
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1350, "height": 802}
        )
        page.goto(address)
        page.wait_for_selector("html[data-picture=final]")
        assert (size := page.evaluate("[plane.width, plane.height]")) == [1000, 750], size
        top = float(page.get_attribute("[type=range]", "max") or 0)
        delays = []
        for k in range(40):
            delays.append(page.evaluate(MOVE, top * (0.3 + k / 100)))
            page.wait_for_timeout(100)
        row("From a slider's move to its picture, the median", f"{median(delays):.0f} ms")
        row("Pictures a second while dragging", f"{page.evaluate(DRAG, 5):.1f}")
    sizes = []
    for k in range(1, 1001):
        sketch(address, 0.5 + k / 1000)
        sizes += [resident(process)] if k in (100, 500, 1000) else []
    row("The program's memory after 100, 500 and 1,000 changes", ", ".join(sizes) + " MiB")


if __name__ == "__main__":
    header("What", "Measured")
    with subprocess.Popen(
        [PROGRAM, "explore", "competition", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as server:
        assert server.stdout
        try:
            measure(server, server.stdout.readline().strip())
        finally:
            server.terminate()
