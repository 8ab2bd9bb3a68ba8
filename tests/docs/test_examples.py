"""Every fenced example of the README and the manual is checked, by the language of its fence.

python   Runs as a script. It must print just what the `text` block right under it shows.
py       Is a fragment, and must only compile.
sh       Runs in a copy of the plant below, with asset P-204, class pumps and product Motor. Each
         command must succeed, and each `monitor` command give a result. If a `text` block is right
         under it, those lines must be among what it prints. `NEEDS` sets the scene for a command.
         `NOT_RUN`, in tests/support/terminal.py, names the programs that cannot run in a test.
toml     Is read as a configuration.
json, jinja, css   Have a test each, below.
sql      Runs on both stores, in tests/web/test_recipes.py.

In a `text` block, `...` stands for any text. A failure shows what was printed, ready to paste.
The tutorial runs as one story, in test_tutorial.py; `python -m tests.support.pictures` redoes its
pictures.
"""

import json
import pickle
import re
import shutil
import tomllib
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import pytest

from monitor.config import load_config
from monitor.reports.render.parts import PartMaker
from monitor.reports.render.renderer import Piece
from monitor.store import Store
from monitor.web import serving
from monitor.web.app import create_app
from tests.support.manual import PAGES, TUTORIAL, assert_shown, examples_in, examples_on
from tests.support.needs import need_program
from tests.support.plant import Plant, toml_of
from tests.support.smtp import MailServer, http_receiver
from tests.support.terminal import NOT_RUN, RUN, Terminal, commands_of, program_of

FEEDS = ("assets", "failures", "sales", "claims")
RECIPIENTS = ["ann@example.org", "bob@example.org"]


def day(year, month=1):
    return datetime(year, month, 15, tzinfo=UTC)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """P-204 fails eight times as often from 2023 on. That alert's mail, message 2, is unsent."""
    plant = Plant(tmp_path_factory.mktemp("manual"), feeds=FEEDS)
    plant.source["silent_after"] = "100y"
    plant.skip_drawing()
    orders = ["Equipment,Failure date,PMType"]
    for name, gaps in {
        "P-204": [*[500, 900] * 19, *[70, 110] * 60],
        "P-201": [950, 500] * 22,
        "P-202": [500, 1000] * 22,
    }.items():
        orders += [f"{name},{at.date()},PM01" for at in plant.add_asset(name, gaps, of="pumps")]
    (plant.folder / "orders.csv").write_text("\n".join(orders) + "\n")
    plant.add_failures("P-201", ["yesterday"])
    for month in range(1, 13):
        plant.insert("sales", {"product": "Motor", "sold_at": day(2022, month), "quantity": 1000})
        plant.insert("claims", {"product": "Motor", "claimed_at": day(2022, month), "quantity": 9})
    with MailServer() as mail, http_receiver() as receiver:
        plant.tables["email"] = mail.settings(to=RECIPIENTS)
        plant.run(day(2023))
        plant.tables["webhook"] = {"url": receiver.url}
        mail.refuse = dict.fromkeys(RECIPIENTS, "451 later")
        plant.run(day(2023, 6), status=1)
    plant.posted = json.loads(receiver.posted[0].body)
    return plant


@pytest.fixture
def plant(original, tmp_path, mail_server):
    shutil.copytree(original.folder, tmp_path, dirs_exist_ok=True)
    plant = Plant(tmp_path, feeds=FEEDS)
    plant.source["silent_after"] = "100y"
    plant.tables["email"] = mail_server.settings(to=RECIPIENTS)
    plant.skip_drawing()
    return plant


@pytest.fixture
def terminal(plant):
    with Terminal(plant.config.parent) as terminal:
        yield terminal


def drawing(plant, terminal):
    """In this process, since a renderer's own would spend most of its time on imports."""

    def render_here(request, expected, seconds, pieces):
        reports, work, settings = pickle.loads(request)
        maker = PartMaker(settings)
        for order, part in work:
            pieces.append(Piece(order, part, maker.make(part, reports[order]), None, []))
            assert not maker.take_flaws()

    terminal.enter_context(patch("monitor.reports.render.renderer._converse", render_here))


def most_rows_gone(plant, terminal):
    plant.sql("DELETE FROM failures WHERE id > 10")
    plant.cycle(day(2024), full=True)


def pages_served(plant, terminal):
    plant.tables["web"] = {"listen": f"127.0.0.1:{terminal.port}", "write_token": "write-9a77b3"}
    terminal.type("export WEB_WRITE_TOKEN=write-9a77b3")
    terminal.enter_context(serving(load_config(plant.config)))


def new_store(plant, terminal):
    plant.tables["store"]["url"] = "sqlite:///new.db"


NEEDS = {
    "monitor analyze": drawing,
    "monitor report": drawing,
    "monitor confirm": most_rows_gone,
    "monitor replay": new_store,
    "curl": pages_served,
}


def runnable(example):
    return [command for command in commands_of(example) if program_of(command) in RUN]


@pytest.mark.parametrize(
    "example",
    [
        pytest.param(each, id=str(each), marks=[pytest.mark.pdf] * (".pdf" in each.code))
        for each in examples_in("sh")
        if each.page != TUTORIAL and runnable(each)
    ],
)
def test_a_shell_example_runs(example, plant, terminal):
    printed = ""
    for command in runnable(example):
        if command.startswith("curl"):
            need_program("curl", package="curl")
        for start, set_the_scene in NEEDS.items():
            if command.startswith(start):
                set_the_scene(plant, terminal)
        # Before each command the configuration is the plant's, as if edited after `init`.
        config = plant.config
        if command.startswith("monitor init"):
            config.unlink()
        printed += terminal.type(command)
    if example.shown:
        assert_shown(example, printed, whole=False)


def test_every_program_is_run_or_has_a_reason_not_to_be():
    known = RUN.union(*NOT_RUN.values())
    for example in examples_in("sh"):
        for command in commands_of(example):
            assert program_of(command) in known, f"{example}: add its program to RUN or NOT_RUN"
        assert not example.shown or runnable(example), f"{example} shows output, but is not run"


@pytest.mark.parametrize("example", examples_in("python"), ids=str)
def test_a_python_example_prints_what_is_shown(example, request, capsys):
    if "monitor.toml" in example.code:
        request.getfixturevalue("terminal")
    exec(example.code, {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert example.shown, f"{example} needs a text block right under it, with:\n{printed}"
    assert_shown(example, printed, whole=True)


@pytest.mark.parametrize("example", examples_in("py"), ids=str)
def test_a_fragment_compiles(example):
    compile(example.code, str(example), "exec")


@pytest.mark.parametrize("example", examples_in("toml"), ids=str)
def test_a_toml_example_is_a_valid_configuration(example, tmp_path, monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", example.code):
        monkeypatch.setenv(name, "https://example.org/" if "URL" in name else "secret-5a1c")
    tables = tomllib.loads(example.code)
    tables.setdefault("sources", {"plant": {"path": ".", "failures": "orders.csv"}})
    if "routes" in tables.get("email", {}):
        tables["email"] = {"host": "smtp.example.org", "from": RECIPIENTS[0]} | tables["email"]
    path = tmp_path / "monitor.toml"
    path.write_text("".join(f"{name} = {toml_of(table)}\n" for name, table in tables.items()))
    assert load_config(path).model_fields_set == tables.keys()


def test_the_webhook_example_has_the_keys_that_are_posted(original):
    [example] = examples_in("json")
    shown, posted = json.loads(example.code), original.posted
    assert shown.keys() == posted.keys()
    assert shown["events"][0].keys() == posted["events"][0].keys()
    assert shown["events"][0]["alert"].keys() <= posted["events"][0]["alert"].keys()


def with_template(plant, name, language):
    [example] = examples_in(language)
    path = Path(plant.folder, "mine", name)
    path.parent.mkdir(parents=True)
    path.write_text(example.code)
    plant.tables["reports"] = {"templates": "mine"}


def test_the_template_example_adds_its_line_to_a_report(plant, terminal):
    drawing(plant, terminal)
    with_template(plant, "report/report.html.j2", "jinja")
    plant.command("report", "P-201", "--output", plant.folder / "report.html")
    assert "extension 4711" in (plant.folder / "report.html").read_text()


def test_the_style_example_builds_on_the_shipped_one(plant):
    with_template(plant, "web/style.css", "css")
    config = load_config(plant.config)
    with Store(config.store.url) as store:
        style = create_app(config, store).test_client().get("/style.css").text
    assert "darkgreen" in style
    assert style.count(".top") > 1


def test_no_example_is_in_a_language_that_nothing_checks():
    checked = {"python", "py", "sh", "toml", "json", "jinja", "css", "sql"}
    for page in PAGES:
        for example in examples_on(page):
            # `text` on its own is a diagram or a file's content.
            assert example.language in checked | {"text"}, example
            assert example.language != "sql" or page.name == "history.md", example
