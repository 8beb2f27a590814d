"""Every code block of the README and the docs runs; docs/architecture.md gives the rules."""

import re
import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest

from romkit.study.case_file import read_study
from running import HEATSINK, ROOT, SMALL, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
SHOWN_ONLY = {"text", "json", "toml", "c"}


def run_block(language, code, namespace, place):
    if named := FILE_NAME.match(code):
        file = Path(named[1])
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(code, "utf-8")
        if language == "yaml":
            read_study(file)
    elif language == "yaml":
        has_case = re.search("^case:", code, re.MULTILINE)
        Path("block.yaml").write_text(code if has_case else f"{code}case: heatsink\n", "utf-8")
        read_study("block.yaml")
    elif language == "python":
        exec(compile(code, place, "exec"), namespace)
    elif language in ("sh", "bash"):
        for command in re.split(r"\n|&&", code.replace("\\\n", " ")):
            run_command(shlex.split(command, comments=True), place)
    else:
        assert language in SHOWN_ONLY, f"{place}: name the block's language"


def run_command(words, place):
    if not words or Path(words[0]).name != "romkit":
        return
    if words[1] == "solve" and Path(words[2]).name == HEATSINK.name:
        words = [*words[:3], *SMALL, *words[3:]]
    done = run(*words[1:])
    assert done.status == 0, f"{place}: {shlex.join(words)}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "cases", tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    module = ModuleType("page")  # dataclasses and pydantic look up the module of a class
    monkeypatch.setitem(sys.modules, "page", module)
    text = page.read_text("utf-8")
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == len(re.findall("^ *```", text, re.MULTILINE))
    for block in blocks:
        line = text.count("\n", 0, block.start()) + 1
        run_block(block[2], textwrap.dedent(block[3]), vars(module), f"{page.name}:{line}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_to_files(page):
    targets = re.findall(r"\]\(([^):#]+)[#)]", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
