"""The commands and the Python in the docs run as written."""

import gzip
import inspect
import re
import shlex
import shutil
import sys
from operator import attrgetter

import networkx as nx
import pytest

import pathpack_dist as pp
from pathpack_dist.cli.arguments import parser
from tests.support import PROJECT, run


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/api.md",
        "docs/chances.md",
        "docs/recipes.md",
        "docs/pipelines.md",
        "docs/studying.md",
        "docs/simulation.md",
    ],
)
def test_page(cli, mirror, tmp_path, page):
    if page == "docs/tutorial.md":  # a stand-in for wiki-Vote, with its counts
        graph = nx.gnm_random_graph(7115, 103_689, seed=1, directed=True)
        mirror.body = gzip.compress("".join(f"{tail}\t{head}\n" for tail, head in graph.edges).encode())
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (PROJECT / page).read_text(), re.DOTALL)
    assert blocks
    for language, block in blocks:
        if language == "python":
            exec(block, {})
            continue
        for line in block.splitlines():
            program, *arguments = shlex.split(line)
            status, _, err = cli(*arguments)
            assert (program, status) == ("pathpack", 0), f"{line}\n{err}"


@pytest.mark.slow
def test_the_example_experiment(tmp_path):
    out = run([sys.executable, PROJECT / "examples/paper_experiment.py"], cwd=tmp_path).stdout
    greedy, bp, auto = (float(line.split()[1]) for line in out.splitlines()[1:])
    assert 0 < greedy < bp < auto and (tmp_path / "convergence.png").stat().st_size > 10_000


def test_links_lead_somewhere():
    for page in [PROJECT / "README.md", *(PROJECT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else ()
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert target.exists() and (not anchor or anchor in anchors), (page.name, file, anchor)


def test_the_map_from_the_paper_names_functions_that_exist():
    named = re.findall(r"`(\w+)` in `([\w/]+\.py)`", (PROJECT / "docs/method.md").read_text())
    assert len(named) > 4
    for name, file in named:
        source = (PROJECT / ("" if file.startswith("tests") else "pathpack_dist") / file).read_text()
        assert re.search(rf"(?m)^(def|class) {name}\b", source), (name, file)


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in (PROJECT / "docs").glob("*.md"))
    commands = parser()._subparsers._group_actions[0].choices.values()
    options = {option for command in commands for option in re.findall(r"--[a-z][a-z-]+", command.format_help())}
    assert len(options) > 30 and not [option for option in options if option not in manual]


@pytest.mark.parametrize("name", ["verify", "prove_bound", "solve", "read", "Instance.from_networkx"])
def test_the_manual_marks_what_is_keyword_only(name):
    shown = re.search(rf"(?m)^(?:## |\| )`{name}\((.*?)\)`", (PROJECT / "docs/api.md").read_text())[1]
    positional = re.findall(r"(?:^|, )(\w+)", shown.partition("*")[0])
    parameters = inspect.signature(attrgetter(name)(pp)).parameters.values()
    assert positional == [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
