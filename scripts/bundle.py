"""Puts a wheel's libraries, a font and all their licences into it, and has auditwheel confirm that it is manylinux.

    bundle.py WHEEL TOOLCHAIN OLDEST_SYSTEM FOLDER

The two in the middle are folders of conda-forge's packages: those that built the wheel, and the oldest libraries
on which it must run. CXX names the compiler that built it.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import auditwheel.main
import auditwheel.policy
from old_libstdcxx import backport

PLATFORM = "manylinux_2_28_x86_64"
# The manylinux standard counts on these, but a small system does not have them.
DESKTOP_LIBRARIES = re.compile(r"lib(X|GL|ICE|SM|glib|gobject|gthread|expat|atomic)")
# Packages that are in the wheel, though no library of theirs is.
COMPILED_IN = {"cli11", "cpp-httplib", "nlohmann_json", "eigen", "libboost-headers"}
COMPILED_IN |= {"cuda-cudart-static_linux-64", "cuda-cccl_linux-64", "font-ttf-dejavu-sans-mono"}
# A part of a split package may leave the licence to the whole.
LICENSED_WITH = {"libfreetype6": "freetype"}
FONTS = ["DejaVuSans.ttf", "DejaVuSans-Bold.ttf"]


def run_wheel(*words: str | Path) -> str:
    return subprocess.check_output([sys.executable, "-m", "wheel", *words], text=True)


def distrust_desktop_libraries(work: Path) -> None:
    """auditwheel has no option to bundle a library that its policy allows, so it gets a stricter policy."""
    files = auditwheel.policy._POLICY_JSON_MAP
    for libc, path in files.items():
        policies = json.loads(path.read_text())
        for policy in policies:
            policy["lib_whitelist"] = [name for name in policy["lib_whitelist"] if not DESKTOP_LIBRARIES.match(name)]
        files[libc] = work / path.name
        files[libc].write_text(json.dumps(policies))


def repair(wheel: Path, folder: Path, *options: str) -> Path:
    sys.argv = ["auditwheel", "repair", *options, "--wheel-dir", str(folder), str(wheel)]
    if auditwheel.main.main():
        sys.exit("auditwheel failed")
    return next(folder.glob("*.whl"))


def use_system_folders(library: Path, toolchain: Path) -> None:
    """Conda writes its own folder into libraries, where fontconfig, for one, should look at /etc/fonts."""

    def replacement(text: re.Match[bytes]) -> bytes:
        system = re.sub(prefix + rb"(?=/(etc|var)\b)", b"", text[0])
        return re.sub(prefix, b"/usr", system).ljust(len(text[0]), b"\0")

    prefix = re.escape(bytes(toolchain))
    library.write_bytes(re.sub(prefix + rb"[^\0]*", replacement, library.read_bytes()))


def add_fonts(folder: Path) -> None:
    folder.mkdir()
    for font in FONTS:
        found = next(Path("/usr/share/fonts").rglob(font), None)
        if not found:
            sys.exit(f"{font} is not in /usr/share/fonts; install the DejaVu fonts")
        shutil.copy(found, folder)


def packages_in(libraries: list[Path], toolchain: Path) -> list[dict[str, Any]]:
    """Conda's records of all that the wheel holds."""
    records = [json.loads(path.read_text()) for path in sorted(toolchain.glob("conda-meta/*.json"))]
    owners = {file: record["name"] for record in records for file in record["files"]}
    original_names = [re.sub(r"-[0-9a-f]{8}\b", "", library.name) for library in libraries]
    owning = {owners[f"lib/{name}"] for name in original_names}
    names = COMPILED_IN | {LICENSED_WITH.get(name, name) for name in owning}
    by_name = {record["name"]: record for record in records}
    return [by_name[name] for name in sorted(names)]


def add_licences(packages: list[dict[str, Any]], folder: Path) -> None:
    lines = []
    for package in packages:
        texts = Path(package["extracted_package_dir"], "info/licenses")
        if not texts.is_dir():
            sys.exit(f"the licence of {package['name']} is not in {texts}; remove the toolchain, and build again")
        shutil.copytree(texts, folder / package["name"])
        lines.append(f"{package['name']} {package['version']} {package['build']}: {package['license']}\n")
    (folder / "README.txt").write_text(
        "The wheel holds these packages of conda-forge, or parts of them. The libraries in shoal.libs are changed\n"
        "only in their names, the folders that they search and the versions of libstdc++ that they ask for, and may\n"
        "be replaced. The folder info/recipe of each package says where its source is, and how it was built.\n"
        "libshoal-backports.so holds parts of GCC's libstdc++, under the GCC Runtime Library Exception.\n\n"
        + "".join(lines)
    )


def main() -> None:
    wheel, toolchain, oldest_system, folder = (Path(word).absolute() for word in sys.argv[1:])
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        distrust_desktop_libraries(work)
        gathered = repair(wheel, work / "gathered", "--no-update-tags", "--zip-compression-level=0")
        run_wheel("unpack", "--dest", work / "unpacked", gathered)
        (tree,) = work.glob("unpacked/*")
        (info,) = tree.glob("*.dist-info")
        libraries = list(tree.glob("shoal.libs/*"))
        programs = [*tree.glob("shoal/*.so"), *tree.glob("shoal.scripts/*")]
        for library in libraries:
            use_system_folders(library, toolchain)
        backport(programs + libraries, oldest_system / "lib/libstdc++.so.6", os.environ["CXX"], tree / "shoal.libs")
        add_fonts(tree / "shoal/fonts")
        add_licences(packages_in(libraries, toolchain), info / "licenses/bundled")
        # A module that is built from source holds nanobind itself, so pyproject.toml does not ask for this.
        metadata = info / "METADATA"
        metadata.write_text(
            metadata.read_text().replace("Requires-Dist:", "Requires-Dist: nanobind-backend>=1\nRequires-Dist:", 1)
        )
        run_wheel("pack", "--dest-dir", work, tree)
        confirmed = repair(next(work.glob("*.whl")), work / "confirmed", "--plat", PLATFORM, "--only-plat")
        folder.mkdir(parents=True, exist_ok=True)
        print(shutil.copy(confirmed, folder))


if __name__ == "__main__":
    main()
