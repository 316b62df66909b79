"""The documentation's examples run, its links lead somewhere, and imports point one way."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import bayescount as bc

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "models").glob("*.md"))]
LAYERS = [
    "reading",
    "reference",
    "theory",
    "explore",
    "jit",
    "graphs",
    "laws",
    "kernels",
    "distributions",
    "models",
    "workflow",
    "many",
    "plots",
    "cli",
]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run_without_warnings(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples(page)), names)
    assert names["bc"] is bc


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor


@pytest.mark.parametrize("name", bc.models.__all__)
def test_a_factory_has_a_card_and_an_estimator_with_its_arguments(name):
    ours, theirs = (inspect.signature(getattr(layer, name)).parameters for layer in (bc.models, bc.reference))
    assert [(each.name, each.default, each.kind) for each in ours.values()] == [
        (each.name, each.default, each.kind) for each in list(theirs.values())[: len(ours)]
    ]
    assert f"bc.models.{name}(" in examples(ROOT / "models" / f"{name}.md")[0]


def test_imports_at_the_top_of_a_module_point_one_way():
    def layer(name):
        return LAYERS.index(name) if name in LAYERS else -1

    for path in (ROOT / "bayescount").rglob("[!_]*.py"):
        own = layer(path.relative_to(ROOT / "bayescount").with_suffix("").parts[0])
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayescount"):
                used = node.module.split(".")[1:2] or [each.name for each in node.names]
                assert max(map(layer, used)) <= own, (path.name, node.module)
