"""A webhook and a mail server on loopback."""

import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def webhook():
    hook = SimpleNamespace(received=[], status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if hook.status == 200:
                hook.received.append(f"{body['title']}\n{body['message']}")
            self.send_response(hook.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"json://127.0.0.1:{server.server_port}/secret-path"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield hook
        finally:
            server.shutdown()


@contextmanager
def mail_server():
    box = SimpleNamespace(messages=[])

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802 (aiosmtpd's name)
            box.messages.append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
            return "250 OK"

    port = free_port()
    server = Controller(Handler(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
    box.url = f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=mibel@example.com&to=desk@example.com"
    server.start()
    try:
        yield box
    finally:
        server.stop()
