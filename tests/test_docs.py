"""Runs the manual. Each page gets a folder, and its blocks run in order.

After a block's language, a file name saves the block, `status=N` expects that exit status, and `outside` marks a block
that needs outside data or a server. A comment after `print(...)` is a line that it must print.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCE = ROOT / "src" / "epigames"
PATHS = [
    r"(?<![\w/.])(?:\w+/)*\w+\.py\b",  # a Python file, anywhere
    r"(?<=`)(?:\w+/)+(?=`)",  # a folder
    r"(?<=`)(?:src|tests|benchmarks|docs)/[\w/.-]+(?=`)",  # anything else of the clone's
]


def blocks(page):
    return re.findall(r"^```(\w+) ?([^\n]*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name)
def test_the_code_runs(page, cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, mark, code in blocks(page):
        if mark == "outside":
            continue
        if "." in mark:
            Path(mark).write_text(code, "utf-8")
        elif language == "toml":
            assert tomllib.loads(code)
        elif language == "python":
            exec(compile(code, name(page), "exec"), names)
            assert set(re.findall(r"^print\(.*\)  # (.*)", code, re.M)) <= set(capsys.readouterr().out.splitlines())
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                command, _, target = line.partition(" > ")
                program, *arguments = shlex.split(command, comments=True)
                assert program in ("epigames", "make", "pip")
                if program == "epigames":
                    said = cli(*arguments)
                    assert said.status == int(mark.removeprefix("status=") or 0), f"{line}\n{said.err}"
                    if target:
                        Path(target.split()[0]).write_text(said.out, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_source_paths_exist(page):
    """A path starts at the clone, at the package, or at the folder that heads its table. NAME stands for any name."""
    missing = []
    for paragraph in page.read_text("utf-8").split("\n\n"):
        heading = re.match(r"\| In `([\w/]+/)`", paragraph)
        folders = [ROOT, SOURCE, SOURCE / heading[1]] if heading else [ROOT, SOURCE]
        for path in re.findall("|".join(PATHS), paragraph):
            pattern = path.replace("NAME", "*")
            if not any(any(folder.glob(pattern)) for folder in folders):
                missing.append(path)
    assert not missing
