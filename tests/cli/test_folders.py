"""Each folder of the source includes only itself and those listed before it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
# A subfolder that is not listed counts as its parent.
ORDER = [
    *(
        "kernels/config.hpp",
        "kernels/hooks.hpp",
        "kernels/canvas.hpp",
        "kernels/job.hpp",
        "kernels/math",
        "kernels/steppers",
    ),
    *("kernels/filippov.hpp", "kernels/integrator.hpp", "kernels/control", "kernels/limiters"),
    *("kernels/observers", "kernels/integrate.hpp"),
    *("kernels/entry", "kernels/passes"),
    *("host/base", "host/api", "host/model", "host/formats", "host/codegen"),
    *("host/ensemble/planning", "host/ensemble/scheduling", "host/ensemble/checking"),
    *("host/backends/cpu", "host/backends/cuda", "host/backends", "host/mpi", "host/io", "host/plot"),
    *("host/analysis", "host/analysis/roots", "host/analysis/framing", "host/analysis/orbits"),
    *("host/analysis/continuation", "host/studies", "host/commands", "host/explorer", "host/cli"),
    *("host/functor.hpp", "host/shoal.hpp", "host/cpp", "host/python"),
]


def rank(path: str) -> int:
    places = [place for place in ORDER if f"{path}/".startswith(f"{place}/")]
    assert places, f"{path} has no place in the order of folders"
    return ORDER.index(max(places, key=len))


def test_no_folder_includes_a_later_one():
    files = [file for top in ("kernels", "host") for file in (ROOT / top).rglob("*.[ch][pu]*") if file.suffix != ".pyc"]
    assert len(files) > 100
    backward = set()
    for file in files:
        path, text = file.relative_to(ROOT).as_posix(), file.read_text("utf-8")
        assert '#include "' not in text, f"{path} must include by <shoal/...>"
        own = rank(path)
        backward |= {f"{path} includes {to}" for to in re.findall(r"#include <shoal/(.*)>", text) if rank(to) > own}
    assert backward == set()
