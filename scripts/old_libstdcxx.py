"""Lets programs and libraries run on an older libstdc++ than the one that they were linked to.

A wheel should not bring a libstdc++ of its own: two copies in one process share only some of their state. So the few
functions that the old one lacks go into a small library, and all else comes from the system's. Red Hat's toolsets do
likewise, but at link time, which is too late for a library that comes ready built.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from elftools.elf.elffile import ELFFile

LIBSTDCXX = "libstdc++.so.6"
BACKPORTS = "libshoal-backports.so"
# The parts of libstdc++.a that hold the locales, the standard streams and the exceptions in flight.
STATEFUL_PARTS = re.compile(r"\((locale_init|ios_init|globals_io|eh_globals|eh_alloc)\.o\)")


def versions_defined_by(library: Path) -> set[str]:
    with library.open("rb") as file:
        return {next(names).name for _, names in ELFFile(file).get_section_by_name(".gnu.version_d").iter_versions()}


def release_from_new_versions(path: Path, known: set[str]) -> set[str]:
    """Makes a file stop asking libstdc++ for versions that are not known, and returns the symbols that had them."""
    with path.open("r+b") as file:
        elf = ELFFile(file)
        needs = elf.get_section_by_name(".gnu.version_r")
        if needs is None:
            return set()
        new_indices = set()
        need_offset = needs["sh_offset"]
        for need, versions in list(needs.iter_versions()):
            offset = need_offset + need["vn_aux"]
            need_offset += need["vn_next"]
            if need.name != LIBSTDCXX:
                continue
            versions = list(versions)
            old = next(version for version in versions if version.name in known)
            for version in versions:
                if version.name not in known:
                    # The entry becomes a repetition of an old one, so nothing in the file moves.
                    new_indices.add(version["vna_other"])
                    version.entry.update({"vna_hash": old["vna_hash"], "vna_name": old["vna_name"]})
                    file.seek(offset)
                    file.write(elf.structs.Elf_Vernaux.build(version.entry))
                offset += version["vna_next"]
        indices = elf.get_section_by_name(".gnu.version").iter_symbols()
        symbols = {symbol.name for symbol in indices if symbol["ndx"] in new_indices}
    if symbols:
        clearing = [word for name in sorted(symbols) for word in ("--clear-symbol-version", name)]
        subprocess.check_call(["patchelf", *clearing, path])
    return symbols


def look_beside(library: Path) -> None:
    """Makes a library look for others in its own folder, and in none of the compiler's."""
    subprocess.check_call(["patchelf", "--force-rpath", "--set-rpath", "$ORIGIN", library])


def build_backports(symbols: set[str], old_library: Path, compiler: str, output: Path) -> None:
    """The old library comes first, so the linker takes from the compiler's archive only what that lacks."""
    archive = subprocess.check_output([compiler, "-print-file-name=libstdc++.a"], text=True).strip()
    with tempfile.TemporaryDirectory() as work:
        exports, parts = Path(work, "exports"), Path(work, "parts")
        exports.write_text("{ global: " + "; ".join(sorted(symbols)) + "; local: *; };")
        options = ["-z,defs", f"-soname,{output.name}", f"--version-script={exports}", f"-Map={parts}", "--strip-all"]
        options += [f"--require-defined={name}" for name in sorted(symbols)]
        inputs = ["-Wl,--no-as-needed", str(old_library), archive, "-lm", "-lpthread", "-lc", "-lgcc_s", "-lgcc"]
        subprocess.check_call(
            [compiler, "-shared", "-nodefaultlibs", "-o", output, *(f"-Wl,{option}" for option in options), *inputs]
        )
        if stateful := STATEFUL_PARTS.search(parts.read_text()):
            sys.exit(f"the backports would hold a second {stateful[1]}.o of libstdc++; use an older compiler")
    look_beside(output)


def backport(files: list[Path], old_library: Path, compiler: str, folder: Path) -> None:
    """Changes the files, and puts the backports into the folder. Files outside it must look for libraries there."""
    known = versions_defined_by(old_library)
    symbols: set[str] = set()
    for path in files:
        if own := release_from_new_versions(path, known):
            subprocess.check_call(["patchelf", "--add-needed", BACKPORTS, path])
            if path.parent == folder:
                look_beside(path)
            symbols |= own
    build_backports(symbols, old_library, compiler, folder / BACKPORTS)
