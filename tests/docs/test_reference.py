"""The manual names every command, flag and key, and nothing that does not exist."""

import re
import shlex
import tomllib
from importlib.util import find_spec
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

from monitor.cli import app
from monitor.config import Config
from tests.support.data import ROOT
from tests.support.manual import DOCS, PAGES, examples_on, name_of, prose_of, quoted_on, text_of
from tests.support.terminal import commands_of

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def commands_under(command, words=()):
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands_under(inner, (*words, name))


COMMANDS = dict(commands_under(get_command(app)))


def flags_of(command):
    shown = (each for each in command.params if not getattr(each, "hidden", False))
    return {flag for each in shown for flag in each.opts if flag.startswith("--")}


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def command_of(words):
    """The longest run of them that names a command."""
    return max((name for name in COMMANDS if tuple(words[: len(name)]) == name), key=len)


def code_on(page):
    typed = (commands_of(each) for each in examples_on(page) if each.language == "sh")
    return [*quoted_on(page), *(command for commands in typed for command in commands)]


@pytest.mark.parametrize("name", [name for name in COMMANDS if name], ids=" ".join)
def test_a_command_is_in_the_table_of_commands_with_just_its_flags(name):
    cells = re.findall(r"(?m)^\| (`.*?) \| ", text_of(DOCS / "commands.md"))
    synopses = [span for cell in cells for span in re.findall(r"`([^`]+)`", cell)]
    own = [synopsis for synopsis in synopses if command_of(synopsis.split()) == name]
    assert own, "it has no row in docs/commands.md"
    listed, real = flags_in(" ".join(own)), flags_of(COMMANDS[name])
    assert listed <= real
    if name == ("analyze",):
        listed |= flags_in(text_of(DOCS / "files.md"))
    told_once_for_all = {"--config", "--format"}
    assert not real - listed - told_once_for_all


@each_page
def test_every_mention_of_the_command_is_one_that_it_accepts(page):
    for code in code_on(page):
        if not re.match(r"(monitor|docker .* monitor) ", code):
            continue
        words = shlex.split(re.split(r"(?:^| )monitor (?!monitor )", code.partition(" > ")[0])[-1])
        name = command_of(words)
        if words in (["--help"], ["--version"]):
            continue
        assert name, f"{code}: no such command"
        command, arguments = COMMANDS[name], words[len(name) :]
        context = command.context_class(command)
        # Prose may name a command without its arguments, and its last flag without a value.
        if code in quoted_on(page) and arguments and arguments[-1] in flags_of(command):
            arguments.pop()
        _, left_over, _ = command.make_parser(context).parse_args(arguments)
        assert not left_over, code


def keys_under(model, table=()):
    for name, field in model.model_fields.items():
        key = (*table, field.alias or name)
        inner = sections_in(field.annotation)
        if not inner:
            yield key
        for section in inner:
            yield from keys_under(section, key)


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for each in get_args(annotation) for section in sections_in(each)]


def names_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(names_in, value.values()))
    return set().union(*map(names_in, value)) if isinstance(value, list) else set()


def test_every_configuration_key_is_on_a_page_that_names_its_table():
    named = []
    for page in PAGES:
        examples = [tomllib.loads(e.code) for e in examples_on(page) if e.language == "toml"]
        spans = (re.fullmatch(r"\[*([\w.]+)\]*( = .*)?", span) for span in quoted_on(page))
        named.append(names_in(examples).union(*(span[1].split(".") for span in spans if span)))
    keys = list(keys_under(Config))
    assert ("email", "oauth", "scope") in keys
    assert not [".".join(key) for key in keys if not any(set(key) <= names for names in named)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere_and_no_table_is_left_empty(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert not re.search(r"-->\s*<!-- /", text_of(page))


@each_page
def test_the_files_modules_and_make_targets_that_are_named_exist(page):
    code = "\n".join(code_on(page))
    folders = "monitor|tests|studies|benchmarks|templates|migrations|deploy|docs|\\.ci"
    for path in re.findall(rf"(?<!\S)((?:{folders})/[\w./-]*)", code):
        # Capitals mark a placeholder, and `.env` and the analysis `wear` are the reader's own.
        assert re.search(r"[A-Z]{2}|\.env|/wear\.", path) or (ROOT / path).exists(), path
    for module in re.findall(r"python -m ([a-z_.]+)", code):
        assert find_spec(module), module
    for target in re.findall(r"\bmake ([a-z]+)", code):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text(), target
