from datetime import timedelta

import pytest

from monitor.config import load_config
from monitor.errors import UsageError

SOURCE = '[sources.plant]\nurl = "sqlite:///plant.db"\nfailures = "SELECT 1"\n'


@pytest.fixture
def load(tmp_path):
    def written(text, encoding="utf-8", **options):
        (tmp_path / "monitor.toml").write_text(text, encoding)
        return load_config(tmp_path / "monitor.toml", **options)

    return written


def test_one_source_is_enough_and_paths_start_at_the_file(load, tmp_path):
    config = load(SOURCE)
    assert config.store.url.database == str(tmp_path / "monitor.db")
    assert config.sources["plant"].url.database == str(tmp_path / "plant.db")
    assert config.reports.directory == tmp_path / "reports"
    assert config.schedule.every == timedelta(minutes=15)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(load, encoding):
    assert list(load(SOURCE, encoding).sources) == ["plant"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('timzone = "UTC"\n' + SOURCE, "unknown key 'timzone'; did you mean 'timezone'?"),
        (SOURCE + 'asets = "x"', "sources.plant: unknown key 'asets'; did you mean 'assets'?"),
        (SOURCE + "[alerts]\nfalse_alarm = 0.1", "did you mean 'false_alarms'?"),
        (SOURCE + "[alerts]\nfalse_alarms = 0.5", "alerts.false_alarms: .* 0.2"),
        ('timezone = "Europe/Berln"\n' + SOURCE, "did you mean 'Europe/Berlin'?"),
        (SOURCE + '[schedule]\nevery = "often"', "schedule.every: 'often' is not a length of time"),
        (SOURCE + '[schedule]\nevery = "0s"', "longer than zero"),
        (SOURCE + '[schedule]\nevery = "1h"\ncron = "0 6 * * *"', "not both"),
        (SOURCE + '[schedule]\ncron = "0 25 * * *"', "has a bad hour: .* hour 0-23"),
        (SOURCE + '[store]\nurl = "mysql://host/db"', "the store is sqlite"),
        (SOURCE + '[email]\nhost = "mail"\nto = ["a@b.c"]', "email.from: missing"),
        (SOURCE + '[store]\nurl = "${NOT_SET_ANYWHERE}"', "NOT_SET_ANYWHERE is not set"),
        ("", "sources: missing"),
        ("[sources", "monitor.toml: .*Expected ']'"),
    ],
)
def test_a_mistake_is_named(load, text, words):
    with pytest.raises(UsageError, match=words):
        load(text)


def test_a_password_from_the_environment_or_a_file_may_hold_any_character(
    load, tmp_path, monkeypatch
):
    monkeypatch.setenv("PASSWORD", "p@ss/w:rd%40#")
    (tmp_path / "secret").write_text("fr@m a file\n")
    config = load(
        '[store]\nurl = "postgres://monitor:${file:secret}@db/store"\n'
        + SOURCE.replace("sqlite:///plant.db", "mysql://reader:${PASSWORD}@db/cmms")
    )
    source, store = config.sources["plant"].url, config.store.url
    assert (source.drivername, source.password) == ("mysql+pymysql", "p@ss/w:rd%40#")
    assert (store.drivername, store.password) == ("postgresql+psycopg", "fr@m a file")


def test_a_reader_of_the_store_needs_no_password_of_a_source(load):
    text = SOURCE.replace("sqlite:///plant.db", "${NOT_SET_ANYWHERE}")
    assert load(text, only_to_read=True).store.url.database.endswith("monitor.db")


def test_a_class_overrides_the_defaults_key_by_key(load):
    config = load(SOURCE + '[analysis]\nmerge_within = "2h"\n[classes.truck]\nclock = "meter"')
    truck, pump = config.settings.for_class("truck"), config.settings.for_class("pump")
    assert (truck.clock, truck.merge_within) == ("meter", timedelta(hours=2))
    assert (pump.clock, pump.merge_within) == ("calendar", timedelta(hours=2))
