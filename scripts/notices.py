"""Prints the licence notices of all that is compiled into `alcedo`. Run it in the workspace."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Package = dict[str, Any]

INTRODUCTION = """\
Third-party notices

bin/alcedo holds the Rust standard library, which is under MIT OR Apache-2.0, and the packages below,
with the C, C++ and ISPC code and the fonts that some of them carry. None has been modified. The source
of each, those under MPL-2.0 included, is in Cargo's registry under its name and version.

A package that lists no text comes with none. Its MIT or Apache-2.0 terms are those in LICENSE-MIT and
LICENSE-APACHE, with its own authors as the copyright holders.

DXC and the Vulkan loader are not in this archive."""

NOTICE_NAME = re.compile(r"licen[sc]e|^copying|^copyright|^notice", re.IGNORECASE)
NATIVE_SUFFIXES = {".c", ".cpp", ".h", ".hpp", ".ispc"}
NOT_LINKED = {"tests", "examples", "benches"}
COPYRIGHT = re.compile(r"Copyright (?:\([cC]\) )?\d{4}.*")


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments], text=True)


def linked_packages() -> list[Package]:
    options = ["--locked", "--package=alcedo", "--edges=normal,no-proc-macro", "--prefix=none"]
    linked = {tuple(line.split()[:2]) for line in cargo("tree", *options).splitlines()}

    options = ["--locked", "--format-version=1", "--filter-platform=host-tuple"]
    packages = json.loads(cargo("metadata", *options))["packages"]
    return [it for it in packages if it["source"] and (it["name"], f"v{it['version']}") in linked]


def files_of(package: Package) -> list[Path]:
    folder = Path(package["manifest_path"]).parent
    files = (path for path in folder.rglob("*") if path.is_file())

    return sorted(path for path in files if path.relative_to(folder).parts[0] not in NOT_LINKED)


def is_notice(path: Path) -> bool:
    if path.suffix in NATIVE_SUFFIXES | {".rs"}:
        return False

    is_with_fonts = path.suffix == ".txt" and any(path.parent.glob("*.ttf"))
    return is_with_fonts or any(NOTICE_NAME.search(it) for it in (path.name, path.parent.name))


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()


def native_copyrights(files: list[Path]) -> list[str]:
    """Vendored code often has its notice only in its sources."""
    sources = (read(path) for path in files if path.suffix in NATIVE_SUFFIXES)

    return sorted({line.rstrip(" */") for text in sources for line in COPYRIGHT.findall(text)})


def has_standard_terms(expression: str) -> bool:
    """Whether this project's own two licence files give terms that the package may be used under."""
    choices = set(re.split(r" OR | ?/ ?", expression))

    return " AND " not in expression and bool(choices & {"MIT", "Apache-2.0"})


def notice_files(package: Package, packages: list[Package]) -> list[Path]:
    """Its own, or else those of the packages that share its repository and its terms."""
    own = [path for path in files_of(package) if is_notice(path)]
    if own or not package["repository"] or has_standard_terms(package["license"] or ""):
        return own

    keys = ("repository", "license")
    siblings = (it for it in packages if all(it[key] == package[key] for key in keys))
    return [path for it in siblings for path in files_of(it) if is_notice(path)]


def notices(packages: list[Package]) -> str:
    sections = [INTRODUCTION]
    numbers: dict[str, int] = defaultdict(lambda: len(numbers) + 1)

    for package in packages:
        name, terms = f"{package['name']} {package['version']}", package["license"] or ""
        files = files_of(package)
        texts = sorted({numbers[read(path)] for path in notice_files(package, packages)})
        if not texts and not has_standard_terms(terms):
            sys.exit(f"{name} is under `{terms}`, and holds no text of that licence")

        facts = [*package["authors"], package["repository"], *native_copyrights(files)]
        facts += [f"Text {number}" for number in texts]
        sections.append("\n    ".join([f"{name}: {terms}", *filter(None, facts)]))

    sections += [f"======== Text {number} ========\n\n{text}" for text, number in numbers.items()]
    return "\n\n".join(sections)


if __name__ == "__main__":
    sys.stdout.buffer.write(f"{notices(linked_packages())}\n".encode())
