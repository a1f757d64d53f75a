"""The manual's examples work, and it covers every key and metric.

Blocks marked `sh` are run if they need no server, `python` ones are run, and `toml` ones are loaded. Every other
`vodring` command in any block is checked against the options that the command has.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import typing
from pathlib import Path

import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import vodring.policies
import vodring_lab
from tests.networks import in_process, virtual
from tests.networks import vodring as run_vodring
from vodring.policies.registry import BUILT_IN, choose_policy, find_policy
from vodring.scenario import Scenario, scenario_from
from vodring.sharing import STRATEGIES
from vodring_lab.cli import app
from vodring_loadgen.view_log import COLUMNS

ROOT = Path(__file__).parents[2]
FILES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in FILES.items()}
REFERENCE = [name for name, path in FILES.items() if path.parent.name == "reference"]
RUN_AS_WRITTEN = ("tutorial.md", "writing-a-policy.md", "failures.md")


def blocks(page, *languages):
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", PAGES[page], re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


def commands(page, *languages):
    lines = "".join(blocks(page, *languages)).replace("\\\n", " ").splitlines()
    words = (
        shlex.split(line.removeprefix("$ "), comments=True) for line in lines if re.match(r"(\$ )? *vodring ", line)
    )
    return [line[1:] for line in words]


def undocumented(names, *pages):
    quoted = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", "".join(map(PAGES.get, pages))))))
    return [name for name in names if name not in quoted]


@pytest.mark.slow
@pytest.mark.parametrize("page", RUN_AS_WRITTEN)
def test_the_commands_run(page, tmp_path):
    for example in (ROOT / "examples").glob("*.py"):
        shutil.copy(example, tmp_path)
    assert commands(page, "sh")
    for words in commands(page, "sh"):
        done = run_vodring(*words, cwd=tmp_path)
        assert done.returncode == 0, (words, done.stderr)


@pytest.mark.slow
def test_a_log_leads_to_a_cache_size_as_the_how_to_says(tmp_path):
    page = "size-a-cache.md"
    subprocess.run([sys.executable, "-c", blocks(page, "python")[0]], cwd=tmp_path, check=True)
    (tmp_path / "mine.toml").write_text(blocks(page, "toml")[0])
    check, size, compare = (run_vodring(*words, cwd=tmp_path, timeout=280) for words in commands(page, "sh"))
    assert [done.returncode for done in (check, size, compare)] == [0, 0, 0]
    assert "3,000" in check.stdout
    needs = {name: int(megabytes) for name, megabytes in re.findall(r"(\S+) needs (\d+)MB", size.stdout)}
    assert needs["s3-fifo"] < needs["lru"]
    assert "Warning" not in size.stdout + compare.stdout


def test_every_command_shown_exists_with_its_options():
    known = typer.main.get_command(app).commands
    shown = [words for page in PAGES for words in commands(page, "sh", "console", "bash")]
    for name, *words in shown:
        command = known[name]
        command = command.commands[words[0]] if hasattr(command, "commands") else command
        options = {"--help", *(option for parameter in command.params for option in parameter.opts)}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= options, [name, *words]
    assert undocumented(known, "README.md") == []


@pytest.mark.slow
def test_the_python_examples_run(tmp_path):
    examples = [text for page in PAGES for text in blocks(page, "python")]
    assert (ROOT / "examples" / "my_policy.py").read_text() in examples
    for example in examples:
        subprocess.run([sys.executable, "-c", example], cwd=tmp_path, check=True, capture_output=True)


def test_the_scenario_examples_load():
    examples = [text for page in PAGES for text in blocks(page, "toml")]
    assert len(examples) > 5
    for example in examples:
        choose_policy(scenario_from(tomllib.loads(example)))


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys_of(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys_of(argument)


def test_every_scenario_key_policy_and_strategy_is_documented():
    assert "half_life" in list(keys_of(Scenario))
    assert undocumented(keys_of(Scenario), *REFERENCE) == []
    assert (
        undocumented([key for name in BUILT_IN for key in (name, *keys_of(find_policy(name).Options))], "policies.md")
        == []
    )
    assert undocumented(STRATEGIES, "sharing.md") == []


def test_the_result_and_the_python_api_are_documented():
    assert undocumented([*virtual({"workload.views": 1}), *COLUMNS, *vodring_lab.__all__], *REFERENCE) == []
    assert (
        undocumented(set(vodring.policies.__all__) - {"Cache", "Change", "Leave", "View"}, "writing-a-policy.md") == []
    )


async def test_every_metric_is_documented():
    async with in_process({"catalog.videos": 2}) as network:
        pages = [(await network.get(node, "/metrics")).data.decode() for node in network.servers]
    families = [family for page in pages for family in text_string_to_metric_families(page)]
    names = {family.name + ("_total" if family.type == "counter" else "") for family in families}
    assert "vodring_up" in names
    assert undocumented(names, "metrics.md") == []


def anchors(path):
    prose = re.sub(r"^ *```.*?^ *```", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_to_sections_lead_to_a_heading():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", PAGES[page])]
    assert len(links) > 20
    for page, target, anchor in links:
        assert anchor in anchors(FILES[page].parent / (target or page)), (page, target, anchor)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (FILES[page].parent / target).exists(), (page, target)
    paths = [path.relative_to(ROOT).as_posix() for name, path in FILES.items() if name != "README.md"]
    assert [path for path in paths if f"({path})" not in PAGES["README.md"]] == []
