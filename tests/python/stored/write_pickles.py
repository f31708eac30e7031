"""Pickles one of each kind of object with the release on the path, beside what that release showed of it.

write_pickles.py FILE.xz
"""

import json
import lzma
import pickle
import sys

import shoal

SIZE = (160, 120)
decay = shoal.Model("x' = b - a*x; param a = 1, b = 0; init x = 1; time 1; measure last = final(x)")
fold = shoal.Model("x' = r - x^2; y' = -y; param r = 1; init x = 0, y = 1; range x = -2:2, y = -1:1")
objects = {
    "model": shoal.Model("h' = rain(t); init h = 0; time 2", tables={"rain": ([0, 2], [0, 4])}),
    "table": shoal.Table([0, 2], [0, 4]),
    "result": decay.run(members={"a": [1.0, 2], "id": ["p", "q"]}, save_at=[1, 0.5]),
    "summary": decay.summary(vary={"a": [1, 2, 3]}),
    "equilibria": shoal.Model("x' = 1 - x^2; init x = 0; range x = -2:2").equilibria(),
    "bifurcation": fold.bifurcation(vary={"r": "-1:1:5"}, long_run=False, size=SIZE),
    "sensitivity": decay.sensitivity(analysis="local", wrt="a", size=SIZE),
    "portrait": fold.portrait(members=50, size=SIZE, hide_layers="all"),
    "basins": fold.basins(size=SIZE, hide_layers="all"),
}
objects["figure"] = objects["sensitivity"].figure
stored = {
    name: {
        "pickle": pickle.dumps(one, 4),
        "repr": repr(one),
        "json": json.dumps(dict(one)) if isinstance(one, shoal.Report) else None,
    }
    for name, one in objects.items()
}
with lzma.open(sys.argv[1], "wb") as file:
    pickle.dump(stored, file, 4)
