"""A secret reaches no log, error, report or store."""

from urllib.parse import quote

from monitor.secrets import keep_secret, redact
from tests.support.plant import wait_until
from tests.support.smtp import MailServer, free_port

SECRETS = {
    "DB": "s3cret/of@the#source",
    "MAIL": "s3cret-of-the-relay",
    "HOOK": "s3cret-of-the-hook",
}


def test_failing_with_every_secret_in_play_leaks_none(plant, monkeypatch):
    monkeypatch.setenv("DB", SECRETS["DB"])
    monkeypatch.setenv("HOOK", SECRETS["HOOK"])
    (plant.folder / "password").write_text(SECRETS["MAIL"])
    plant.add_asset("A", [10] * 3)
    nobody = f"127.0.0.1:{free_port()}"
    for scheme in ("postgresql", "mysql"):
        source = {"url": f"{scheme}://reader:${{DB}}@{nobody}/cmms", "failures": "SELECT 1"}
        plant.tables["sources"][scheme] = source
    plant.tables["webhook"] = {"url": f"http://{nobody}/${{HOOK}}"}

    with MailServer(logins={"monitor": "another"}) as server:
        plant.tables["email"] = server.settings(username="monitor", password="${file:password}")
        # Only a process of its own has the real log: here pytest takes the records first.
        with plant.serving():
            wait_until(lambda: "mysql.failures: cannot connect" in plant.log)
        assert "refused the login" in plant.log
        plant.skip_drawing()
        commands = (["run"], ["check", "--send-test"], ["status"], ["alerts"], ["outbox"])
        ran = [plant.command(*words) for words in commands]
    plant.tables["sources"]["mysql"]["url"] = "mysql//reader:${DB}@nowhere"
    ran.append(plant.command("run"))

    assert [each.status for each in ran] == [1, 1, 0, 0, 0, 2]
    files = [*plant.folder.glob("monitor.db*"), *plant.folder.glob("reports/*.html")]
    assert {file.suffix for file in files} >= {".db", ".html"}
    files.append(plant.folder / "log.txt")
    everything = "".join(each.out + each.err for each in ran).encode()
    everything += b"".join(file.read_bytes() for file in files)
    for secret in SECRETS.values():
        assert secret.encode() not in everything
        assert quote(secret, safe="").encode() not in everything


def test_a_blank_secret_blanks_nothing():
    keep_secret(" ", "", None)
    assert redact('id = ""') == 'id = ""'
