import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A loopback server that stands in for SNAP. Set its `body`, and `missing` to drop the end of it."""
    state = SimpleNamespace(body=None, missing=0, requests=[], cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            if state.body is None:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(state.body)))
            self.end_headers()
            return self.wfile.write(state.body[: len(state.body) - state.missing])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("PATHPACK_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("PATHPACK_CACHE", str(state.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield state
        server.shutdown()
