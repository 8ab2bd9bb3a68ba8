"""A loopback proxy in front of a test database, which fails after passing on some bytes."""

import selectors
import socket
import threading
from contextlib import contextmanager, suppress

import sqlalchemy as sa


@contextmanager
def failing_proxy(url, fault, after_bytes):
    """The URL through the proxy, for one connection. `fault` is `hang` or `drop`."""
    url = sa.make_url(url)
    port = url.port or (5432 if url.get_backend_name() == "postgresql" else 3306)
    done = threading.Event()

    def relay(listener):
        with (
            suppress(OSError),
            listener.accept()[0] as client,
            socket.create_connection((url.host, port)) as server,
            selectors.DefaultSelector() as ready,
        ):
            ready.register(client, selectors.EVENT_READ, server)
            ready.register(server, selectors.EVENT_READ, client)
            left = after_bytes
            while left > 0:
                for key, _ in ready.select():
                    data = key.fileobj.recv(65536)
                    if not data:
                        return
                    if key.fileobj is server:
                        data, left = data[:left], left - len(data)
                    key.data.sendall(data)
            if fault == "hang":
                done.wait()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        thread = threading.Thread(target=relay, args=[listener], daemon=True)
        thread.start()
        try:
            proxied = url.set(host="127.0.0.1", port=listener.getsockname()[1])
            yield proxied.render_as_string(hide_password=False)
        finally:
            done.set()
            thread.join()
