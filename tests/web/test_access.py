"""Servers here bind to loopback only; other addresses are tried through the settings alone."""

import socket
import threading
from http.client import HTTPConnection

import pytest

from monitor.config import Config
from monitor.errors import UsageError
from monitor.web import serving

TOKEN = "töken-0f6b2c"


def configured(plant, **web):
    return Config.of(plant.tables | {"web": web}, plant.folder)


@pytest.mark.parametrize("listen", ["0.0.0.0:8470", "[::]:8470", "192.0.2.1:80", "plant.test:80"])
def test_another_address_needs_a_token(plant, listen):
    with pytest.raises(UsageError, match="set 'token'"):
        configured(plant, listen=listen)
    with pytest.raises(UsageError, match="empty"):
        configured(plant, listen=listen, token="")
    assert configured(plant, listen=listen, token=TOKEN).web.listen == listen


@pytest.mark.parametrize("listen", ["8470", ":8470", "localhost", "127.0.0.1:99999", "::1:80"])
def test_a_malformed_address_is_refused(plant, listen):
    with pytest.raises(UsageError, match="not an address such as"):
        configured(plant, listen=listen)


@pytest.mark.parametrize(
    ("host", "admitted"),
    [
        *((host, True) for host in ("localhost:8470", "127.0.0.1", "[::1]:80", "Proxy.Test")),
        *((host, False) for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test")),
        *((host, False) for host in ("other.test@localhost", "192.0.2.1", "[", "")),
    ],
)
def test_the_host_header_is_checked(plant, client_of, host, admitted):
    client = client_of(plant, web={"hosts": ["proxy.test"]})
    for path in ("/healthz", "/style.css"):
        response = client.get(path, environ_overrides={"HTTP_HOST": host})
        assert response.status_code == (200 if admitted else 400)


def test_the_name_in_the_links_is_one_of_the_servers(plant, client_of):
    client = client_of(plant, web={"url": "https://Monitor.example.org/"})
    assert client.get("/healthz", headers={"Host": "monitor.example.org"}).status_code == 200


@pytest.mark.parametrize(
    ("web", "complaint"),
    [
        ({"token": TOKEN, "write_token": TOKEN}, "must differ"),
        ({"write_token": " "}, "write_token is empty"),
        ({"url": "monitor.example.org"}, "not an address such as https"),
        ({"url": "https://ann:secret@monitor.example.org"}, "not an address such as https"),
        ({"user_header": "Remote_User"}, "not a header's name"),
        ({"proxies": ["proxy.test"]}, "proxies"),
    ],
)
def test_wrong_settings_for_writing_are_refused(plant, web, complaint):
    with pytest.raises(UsageError, match=complaint):
        configured(plant, **web)


def test_a_server_on_every_address_answers_to_its_number(plant, client_of):
    client = client_of(plant, web={"listen": "0.0.0.0:8470", "token": TOKEN})
    assert client.get("/healthz", headers={"Host": "192.0.2.1:8470"}).status_code == 200
    assert client.get("/healthz", headers={"Host": "other.test"}).status_code == 400


def test_the_token_guards_everything_but_the_health_check(showcase, client_of):
    client = client_of(showcase, web={"token": "token-0f6b2c"}, reports={"organisation": "Acme"})
    for path in ("/", "/api/fleet", "/metrics", "/alerts/1/report.pdf", "/report.pdf", "/nothing"):
        for wrong in ({}, {"auth": ("token-0f6b2c", "")}, {"auth": ("ann", TOKEN)}):
            response = client.get(path, **wrong)
            assert response.status_code == 401
            assert "Acme" not in response.text
            assert response.headers["WWW-Authenticate"].startswith("Basic")
    assert client.get("/", auth=("anyone", "token-0f6b2c")).status_code == 200
    assert (
        client.get("/metrics", headers={"Authorization": "Bearer token-0f6b2c"}).status_code == 200
    )
    assert client.get("/healthz").json == {"status": "ok"}


def test_no_script_can_run(plant, client_of):
    response = client_of(plant).post("/alerts/1")
    assert response.status_code == 405
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")


def test_a_port_in_use_is_a_usage_error(plant):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config = configured(plant, listen=f"127.0.0.1:{taken.getsockname()[1]}")
        with pytest.raises(UsageError, match=r"cannot listen on .* in use$"), serving(config):
            pass


def test_stopping_frees_the_port_and_the_threads_despite_an_open_connection(plant):
    before, port = set(threading.enumerate()), 0
    for _ in range(2):
        with serving(configured(plant, listen=f"127.0.0.1:{port}")) as url:
            port = int(url.rpartition(":")[2])
            connection = HTTPConnection("127.0.0.1", port)
            connection.request("GET", "/healthz")
            assert b"starting" in connection.getresponse().read()
        assert connection.sock.recv(1) == b""
        connection.close()
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()
