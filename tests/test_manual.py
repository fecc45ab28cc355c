import importlib
import re
import shlex
from pathlib import Path

import pytest

import python_reference
from msevo_app.cli import main
from msevo_app.window.manual import PAGES, anchor_of
from msevo_core import __version__
from msevo_core.example import write_example

ROOT = Path(__file__).parents[1]
DOCS = sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"```(console|python|toml)\n(.*?)```", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_example((root := tmp_path_factory.mktemp("manual")) / "demo")
    return root


@pytest.mark.parametrize(
    "page", [each for each in DOCS if BLOCK.search(text_of(each))], ids=lambda each: each.stem
)
def test_the_examples_run(page, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    run_examples(text_of(page), capsys)


def run_examples(page, capsys):
    names = {}
    for language, text in BLOCK.findall(page):
        if language == "toml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
            assert capsys.readouterr().out
        else:
            for _, *words in map(shlex.split, text.splitlines()):
                paths = (sorted(map(str, Path().glob(word))) if "*" in word else [word] for word in words)
                assert main([each for own in paths for each in own]) == 0, capsys.readouterr().err
                assert "--out" not in words or Path(words[words.index("--out") + 1]).stat().st_size


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS], ids=lambda each: each.stem)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        assert (target := page.parent / name if name else page).is_file()
        assert not anchor or anchor in map(anchor_of, re.findall(r"(?m)^#+ (.*)", text_of(target)))


def test_help_and_the_readme_list_every_page():
    assert sorted(PAGES) == sorted(each.stem for each in DOCS)
    assert [each.name for each in DOCS if f"(docs/{each.name})" not in text_of(ROOT / "README.md")] == []


def test_the_public_names_are_those_that_the_manual_lists():
    rows = re.findall(r"(?m)^\| `(?:msevo_core)?(\.\w+)?` \|(.*)", text_of(ROOT / "docs" / "python.md"))
    listed = {f"msevo_core{module}": set(re.findall(r"`(\w+)`", names)) for module, names in rows}
    sources = (each for each in (ROOT / "msevo_core").rglob("*.py") if "\n__all__" in text_of(each))
    modules = (
        ".".join(each.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for each in sources
    )
    assert listed == {name: set(importlib.import_module(name).__all__) for name in modules}


def test_the_python_reference_is_up_to_date_and_whole():
    assert text_of(python_reference.PAGE) == python_reference.text(), "Run packaging/python_reference.py."
    modules = re.findall(r"(?m)^\| `\.(\w+)` \|", text_of(ROOT / "docs" / "python.md"))
    assert sorted(modules) == sorted(python_reference.MODULES.split())


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in text_of(ROOT / "CITATION.cff")
