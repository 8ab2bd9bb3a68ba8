"""Certificates are verified, logins work, and secrets stay out of errors and the store."""

import base64
import errno
import json
import os
import shutil
import ssl
import subprocess
from urllib.parse import parse_qsl

import pytest
import trustme

from monitor.delivery import check_email, send_test_mail
from monitor.errors import MonitorError, UsageError
from tests.support.smtp import MailServer, http_receiver, server_context

PASSWORD = "pässwörd-8f3a"
TOKEN = "access-" + "t" * 200


@pytest.mark.parametrize("security", ["starttls", "tls"])
class TestEncryption:
    def test_a_private_authority_is_trusted_only_when_named(self, post, authority, security):
        post.queue()
        with MailServer(**{security: server_context(authority)}) as server:
            [problem] = post.deliver(email=server.settings(security=security))
            assert "certificate is not trusted" in problem
            assert server.received == []
            assert post.deliver(email=server.settings(security=security, ca_file="ca.pem")) == []
        assert [mail.encrypted for mail in server.received] == [True]

    def test_an_authority_without_key_usage_is_trusted_on_a_strict_python(
        self, post, tmp_path, monkeypatch, security
    ):
        if not shutil.which("openssl"):
            pytest.skip("the openssl command")
        key, certificate = tmp_path / "plain.key", tmp_path / "plain.pem"
        request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=plant"]
        subprocess.run([*request, "-keyout", key, "-out", certificate], check=True)
        context = server_context(trustme.CA.from_pem(certificate.read_bytes(), key.read_bytes()))

        def strict(default=ssl.create_default_context, **options):
            made = default(**options)
            made.verify_flags |= ssl.VERIFY_X509_STRICT
            return made

        post.queue()
        with MailServer(**{security: context}) as server:
            monkeypatch.setattr(ssl, "create_default_context", strict)
            assert post.deliver(email=server.settings(security=security, ca_file="plain.pem")) == []

    @pytest.mark.parametrize("fault", ["name", "authority"])
    def test_a_wrong_certificate_is_refused(self, post, authority, security, fault):
        issuer, name = (authority, "other.test") if fault == "name" else (trustme.CA(), "127.0.0.1")
        post.queue()
        with MailServer(**{security: server_context(issuer, name)}) as server:
            [problem] = post.deliver(email=server.settings(security=security, ca_file="ca.pem"))
        assert "certificate is not trusted" in problem
        assert ("ca_file" in problem) == (fault == "authority")
        assert server.received == []

    def test_there_is_no_falling_back_to_plain_text(self, post, authority, mail_server, security):
        post.queue()
        [problem] = post.deliver(email=mail_server.settings(security=security, ca_file="ca.pem"))
        assert {"starttls": "does not offer STARTTLS", "tls": "not speak TLS"}[security] in problem
        assert mail_server.received == []

    def test_a_missing_ca_file_is_named(self, post, authority, security):
        post.queue()
        with MailServer(**{security: server_context(authority)}) as server:
            [problem] = post.deliver(email=server.settings(security=security, ca_file="gone.pem"))
        assert "gone.pem cannot be read" in problem


@pytest.mark.parametrize("without", ["PLAIN", "LOGIN"])
def test_password_login(post, authority, without):
    post.queue()
    options = {"starttls": server_context(authority), "auth_exclude_mechanism": [without]}
    with MailServer(logins={"ann": PASSWORD}, **options) as server:
        email = server.settings(security="starttls", ca_file="ca.pem")
        assert "530" in post.deliver(email=email)[0]
        [problem] = post.deliver(email=email | {"username": "ann", "password": "wrong-77"})
        assert "refused the login of ann: 535" in problem
        assert post.deliver(email=email | {"username": "ann", "password": PASSWORD}) == []
    assert len(server.received) == 1


def test_a_server_that_repeats_the_login_does_not_get_it_stored(post):
    class Parrot(MailServer):
        async def auth_PLAIN(self, server, arguments):
            given = await server.challenge_auth("")
            await server.push(f"535 {base64.b64encode(given).decode()} {given[5:].decode()}")

    post.queue()
    with Parrot() as server:
        [problem] = post.deliver(email=server.settings(username="ann", password="secret-5521"))
    assert problem.endswith("535 *** ***")
    assert post.unsent()[0].error.endswith("535 *** ***")


@pytest.fixture
def xoauth():
    with MailServer(logins={"ann": TOKEN}) as server:
        yield server


@pytest.fixture
def provider(authority):
    """Knows one client, and spends each refresh token as it hands out the next."""

    def answer(posted):
        form = dict(parse_qsl(posted.body.decode()))
        if form["grant_type"] == "client_credentials" and form["client_secret"] == "s3cret&=1":
            return 200, json.dumps({"access_token": TOKEN, "expires_in": 3599}).encode()
        if form.get("refresh_token") == f"refresh-{server.issued}":
            server.issued += 1
            grant = {"access_token": TOKEN, "refresh_token": f"refresh-{server.issued}"}
            return 200, json.dumps(grant).encode()
        given = form.get("refresh_token") or form["client_secret"]
        return 400, json.dumps({"error": "invalid_grant", "error_description": given}).encode()

    with http_receiver(server_context(authority)) as server:
        server.answer, server.issued = answer, 0
        server.oauth = {"token_url": f"{server.url}/token", "client_id": "m", "ca_file": "ca.pem"}
        yield server


def test_xoauth2_reads_the_token_file_at_every_login(post, xoauth):
    email = xoauth.settings(username="ann", oauth={"token_file": "token"})
    post.queue()
    assert "cannot be read" in post.deliver(email=email)[0]
    (post.folder / "token").write_text("expired-token\n")
    [problem] = post.deliver(email=email)
    assert "535" in problem
    assert "expired-token" not in problem
    (post.folder / "token").write_text(TOKEN)
    assert post.deliver(email=email) == []
    assert len(xoauth.received) == 1


def test_xoauth2_with_client_credentials(post, xoauth, provider):
    def email(secret):
        oauth = provider.oauth | {"client_secret": secret, "scope": "mail"}
        return xoauth.settings(username="ann", oauth=oauth)

    post.queue()
    assert post.deliver(email=email("expired-91"))[0].endswith("400: invalid_grant ***")
    assert post.deliver(email=email("s3cret&=1")) == []
    assert b"scope=mail" in provider.posted[-1].body
    assert len(xoauth.received) == 1


class TestRefreshToken:
    @pytest.fixture
    def email(self, post, xoauth, provider):
        (post.folder / "refresh").write_text("refresh-0\n")
        oauth = provider.oauth | {"refresh_token_file": "refresh"}
        return xoauth.settings(username="ann", oauth=oauth)

    def test_its_successor_is_kept(self, post, xoauth, provider, email):
        owner = os.geteuid() or 65534
        os.chown(post.folder / "refresh", owner, -1)
        for _ in range(3):
            post.queue()
            assert post.deliver(email=email) == []
        assert len(xoauth.received) == 3
        assert (post.folder / "refresh").read_text() == f"refresh-{provider.issued}"
        assert (post.folder / "refresh").stat().st_mode & 0o077 == 0
        assert (post.folder / "refresh").stat().st_uid == owner

    def test_it_is_not_spent_while_its_successor_could_not_be_kept(
        self, post, provider, email, monkeypatch
    ):
        def read_only(**_):
            raise OSError(errno.EROFS, "Read-only file system")

        monkeypatch.setattr("tempfile.TemporaryDirectory", read_only)
        assert "cannot be saved" in post.deliver(email=email)[0]
        assert provider.posted == []

    def test_it_is_used_weekly_even_without_mail(self, post, provider, email):
        for _ in range(2):
            post.deliver(email=email)
        assert provider.issued == 1
        post.sql("UPDATE marks SET at = '2020-01-01T00:00:00+00:00'")
        post.deliver(email=email)
        assert provider.issued == 2

    def test_a_revoked_one_is_noticed_before_it_is_needed(self, post, provider, email):
        provider.issued = 9
        [problem] = post.deliver(email=email)
        assert "cannot be renewed" in problem
        assert problem.endswith("invalid_grant ***")


def test_check_logs_in_and_only_the_test_sends(post, xoauth):
    (post.folder / "token").write_text(TOKEN)
    routes = [{"to": "bob@example.org", "severity": "critical"}]
    table = xoauth.settings(username="ann", oauth={"token_file": "token"}, routes=routes)
    settings = post.config(email=table).email
    assert "logged in as ann" in check_email(settings)
    assert xoauth.received == []
    send_test_mail(settings)
    assert xoauth.received[0].recipients == ["ann@example.org", "bob@example.org"]
    xoauth.refuse["bob@example.org"] = "550 no such user"
    with pytest.raises(MonitorError, match=r"no test mail to bob@example\.org.*550"):
        send_test_mail(settings)


LOGIN = {"username": "ann", "password": "hunter-22"}
CLIENT = {"client_id": "m", "client_secret": "hunter-22"}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (LOGIN | {"security": "none"}, "unencrypted"),
        ({"username": "a", "oauth": {"token_file": "t"}, "security": "none"}, "unencrypted"),
        ({"username": "ann"}, "a login is"),
        ({"password": "hunter-22"}, "a login is"),
        (LOGIN | {"oauth": {"token_file": "t"}}, "a login is"),
        ({"username": "a", "oauth": CLIENT | {"token_url": "http://login.test"}}, "https://"),
        ({"username": "a", "oauth": CLIENT | {"token_file": "t"}}, "alone"),
        ({"to": []}, "at least one recipient"),
        ({"to": "jö@example.org"}, "SMTP can carry"),
    ],
)
def test_unsafe_or_incomplete_settings_are_refused(post, changes, complaint):
    table = {"host": "mail.test", "from": "m@example.org", "to": "ann@example.org"}
    with pytest.raises(UsageError, match=complaint) as refusal:
        post.config(email=table | changes)
    assert "hunter-22" not in str(refusal.value)
