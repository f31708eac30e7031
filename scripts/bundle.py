"""Puts a wheel's libraries, a font and all their licences into it.

    bundle.py WHEEL FOLDER

It asks dpkg where each file comes from, so it runs on Debian or Ubuntu. The wheel runs on any Linux whose C library
is no older than that machine's.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import auditwheel.main
import auditwheel.policy

# The manylinux standard counts on these, but a small system does not have them.
DESKTOP_LIBRARIES = re.compile(r"lib(X|GL|ICE|SM|glib|gobject|gthread|expat|atomic)")
COMPILED_IN = ["libcli11-dev", "nlohmann-json3-dev", "libeigen3-dev", "libboost-dev"]
FONTS = ["DejaVuSans.ttf", "DejaVuSans-Bold.ttf"]


def output(*words: str | Path) -> str:
    return subprocess.check_output(words, text=True)


def repair(wheel: Path, work: Path) -> Path:
    """auditwheel has no option to bundle a library that its policy allows, so it gets a stricter policy."""
    files = auditwheel.policy._POLICY_JSON_MAP
    for libc, path in files.items():
        policies = json.loads(path.read_text())
        for policy in policies:
            policy["lib_whitelist"] = [name for name in policy["lib_whitelist"] if not DESKTOP_LIBRARIES.match(name)]
        files[libc] = work / path.name
        files[libc].write_text(json.dumps(policies))
    sys.argv = ["auditwheel", "repair", "--zip-compression-level=0", "--wheel-dir", str(work / "repaired"), str(wheel)]
    if auditwheel.main.main():
        sys.exit("auditwheel failed")
    return next(work.glob("repaired/*.whl"))


def add_licences(tree: Path, folder: Path) -> None:
    stems = [re.sub(r"-[0-9a-f]{8}\b", "", path.name) for path in tree.glob("shoal.libs/*")]
    owners = output("dpkg", "--search", *(f"*/{stem}" for stem in stems), *(f"*/{font}" for font in FONTS))
    packages = {line.split(":")[0] for line in owners.splitlines()} | set(COMPILED_IN)
    folder.mkdir(parents=True)
    for package in packages:
        shutil.copy(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    sources = output("dpkg-query", "--show", "--showformat=${source:Package} ${source:Version}\n", *sorted(packages))
    (folder / "README.txt").write_text(
        "The libraries in shoal.libs are Debian's or Ubuntu's, changed only in their names and search paths, and "
        "may be replaced.\nA wheel for GPUs also holds NVIDIA's CUDA runtime and Thrust, under "
        "https://docs.nvidia.com/cuda/eula.\n'apt-get source NAME=VERSION' fetches the source of each of these:\n\n"
        + "\n".join(sorted(set(sources.splitlines())))
    )


def main() -> None:
    wheel, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        output(sys.executable, "-m", "wheel", "unpack", "--dest", work / "unpacked", repair(wheel, work))
        (tree,) = work.glob("unpacked/*")
        (info,) = tree.glob("*.dist-info")
        (tree / "shoal/fonts").mkdir()
        for font in FONTS:
            shutil.copy(Path("/usr/share/fonts/truetype/dejavu", font), tree / "shoal/fonts")
        add_licences(tree, info / "licenses/bundled")
        # A module that is built from source holds nanobind itself, so pyproject.toml does not ask for this.
        metadata = info / "METADATA"
        metadata.write_text(
            metadata.read_text().replace("Requires-Dist:", "Requires-Dist: nanobind-backend>=1\nRequires-Dist:", 1)
        )
        print(output(sys.executable, "-m", "wheel", "pack", "--dest-dir", folder, tree), end="")


if __name__ == "__main__":
    main()
