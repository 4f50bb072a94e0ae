"""The links, paths, commands, flags and variables that the manual names all exist."""

import functools
import re
import shlex
import subprocess

import pytest
from programs import REPOSITORY, built

PAGES = [
    REPOSITORY / "README.md",
    REPOSITORY / "CHANGELOG.md",
    *sorted(REPOSITORY.glob("docs/*.md")),
]
PROGRAMS = ["alcedo", "alcedo-cluster"]
FOLDERS = "bench|cas|cli|dashboards|deploy|docs|examples|helm|pipelines|proto|runtime|scripts|tests"

FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SPAN = re.compile(r"`([^`]+)`")
LINK = re.compile(r"\]\(([^)#:]*)(?:#([^)]+))?\)")
PATH = re.compile(rf"(?<![\w/.~-])(?:{FOLDERS}|\.ci)/[\w./*-]*")
SOURCE_FILE = re.compile(r"[\w/]+\.(?:rs|py|proto)")
FLAG = re.compile(r"(?<![\w-])--?[a-zA-Z][\w-]*")
VARIABLE = re.compile(r"\bALCEDO_[A-Z_]*[A-Z]\b")


@functools.cache
def files():
    found = [REPOSITORY / "Makefile"]
    for folder in [*FOLDERS.split("|"), ".ci"]:
        paths = (REPOSITORY / folder).rglob("*")
        found += [
            it
            for it in paths
            if it.is_file()
            and not {"target", "__pycache__"} & set(it.relative_to(REPOSITORY).parts)
        ]

    return found


@functools.cache
def variables():
    code = [it for it in files() if it.suffix != ".md" and "repository" != it.parent.name]

    return {name for it in code for name in VARIABLE.findall(it.read_text(errors="replace"))}


@functools.cache
def usage(program, *commands):
    """The flags and the subcommands that a command's help lists."""
    text = subprocess.check_output([built(program), *commands, "--help"], text=True)
    text = text.partition("\nExamples:\n")[0]
    listed = text.partition("\nCommands:\n")[2].partition("\n\n")[0]

    flags = " ".join(re.findall(r"^ +((?:-\w, )?-[\w-]+)", text, re.MULTILINE))
    return set(FLAG.findall(flags)), set(re.findall(r"^  (\S+)", listed, re.MULTILINE))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)

    return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}


def command_faults(line):
    """`line` may be a synopsis, with [brackets] and a CAPITAL for each value."""
    words = re.split(r"\s[#>|&]", line)[0].replace("[", " ").replace("]", " ").split()
    while words and re.fullmatch(r"[A-Z_]+=\S*", words[0]):
        words.pop(0)
    program, *words = words or [""]

    if program == "make":
        targets = re.findall(r"^([\w-]+):", (REPOSITORY / "Makefile").read_text(), re.MULTILINE)
        yield from (f"make {it}" for it in words if "=" not in it and it not in targets)

    if program in PROGRAMS:
        commands = []
        while words and usage(program, *commands)[1] and re.fullmatch(r"[a-z][a-z-]*", words[0]):
            if words[0] not in usage(program, *commands)[1]:
                yield shlex.join([program, *commands, words[0]])
                return
            commands.append(words.pop(0))

        unknown = set(FLAG.findall(" ".join(words))) - usage(program, *commands)[0]
        yield from (shlex.join([program, *commands, flag]) for flag in unknown)

    if program == "cargo":
        for name in re.findall(r"--example (\S+)", line):
            yield from missing_file(f"examples/{name}.rs", f"examples/{name}/main.rs")


def missing_file(*endings):
    if not any(it.as_posix().endswith(f"/{end}") for it in files() for end in endings):
        yield endings[0]


def map_faults(text):
    """A row of the map gives folders, and then files that are in one of them."""
    for folders, starts in re.findall(r"^\| (`.*`) \|.*\| (.*) \|$", text, re.MULTILINE):
        folders = [REPOSITORY / it for it in SPAN.findall(folders)]
        yield from (it.name for it in folders if not it.is_dir())

        for start in SPAN.findall(starts):
            if not any((it / inner / start).exists() for it in folders for inner in ["", "src"]):
                yield start


def faults(page, text):
    prose = FENCE.sub("", text)
    spans = [it.replace("\n", " ") for it in SPAN.findall(prose)]
    scripts = [body.replace("\\\n", "") for kind, body in FENCE.findall(text) if kind == "sh"]
    code = spans + [line for script in scripts for line in script.splitlines()]

    for path, anchor in LINK.findall(prose):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{path}#{anchor}".rstrip("#")

    for piece in code:
        yield from command_faults(piece)
        for path in PATH.findall(piece):
            if not any(REPOSITORY.glob(path.rstrip("/"))):
                yield from missing_file(path)
        if SOURCE_FILE.fullmatch(piece):
            yield from missing_file(piece)

    yield from set(VARIABLE.findall(text)) - variables()

    if page.name == "architecture.md":
        yield from map_faults(text.partition("## Map")[2].partition("\n## ")[0])
    if page.name == "commands.md":
        for synopsis in re.findall(r"^\| (`.*?`) \|", text.partition("\n## ")[0], re.MULTILINE):
            for line in SPAN.findall(synopsis):
                yield from command_faults(f"alcedo {line}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_all_that_a_page_names_exists(page):
    assert list(faults(page, page.read_text())) == []


def test_the_manual_lists_every_page_command_and_crate():
    readme, commands, architecture = (
        (REPOSITORY / name).read_text()
        for name in ["README.md", "docs/commands.md", "docs/architecture.md"]
    )
    crates = re.findall(r'^    "(.*)",$', (REPOSITORY / "Cargo.toml").read_text(), re.MULTILINE)

    assert [it.name for it in PAGES[1:] if f"({it.relative_to(REPOSITORY)})" not in readme] == []
    assert [it for it in usage("alcedo")[1] if not re.search(f"`{it}[ `]", commands)] == ["help"]
    assert crates and [it for it in crates if f"`{it}`" not in architecture] == []


@pytest.mark.parametrize(
    ("page", "text", "fault"),
    [
        ("store.md", "[a](gone.md)", "gone.md"),
        ("store.md", "[a](commands.md#gone)", "commands.md#gone"),
        ("store.md", "See `cas/src/gone.rs`.", "cas/src/gone.rs"),
        ("store.md", "See `gone.rs`.", "gone.rs"),
        ("store.md", "Run `make gone`.", "make gone"),
        ("store.md", "Run `alcedo gone art`.", "alcedo gone"),
        ("store.md", "Run `alcedo channel gone`.", "alcedo channel gone"),
        ("store.md", "```sh\nA=1 alcedo ls art \\\n --dry-run\n```", "alcedo ls --dry-run"),
        ("store.md", "Run `alcedo-cluster worker --gone`.", "alcedo-cluster worker --gone"),
        ("store.md", "Run `cargo run --example gone`.", "examples/gone.rs"),
        ("store.md", "Set `ALCEDO_GONE`.", "ALCEDO_GONE"),
        ("commands.md", "| `gc [--gone AGE]` | Does |", "alcedo gc --gone"),
        ("architecture.md", "## Map\n| `cas` | Job | `queue.rs` |", "queue.rs"),
    ],
)
def test_a_name_that_does_not_exist_is_found(page, text, fault):
    assert set(faults(REPOSITORY / "docs" / page, text)) == {fault}
