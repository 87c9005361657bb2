import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import pathpack_dist as pp


@pytest.fixture
def instance():
    return pp.Instance.from_arcs([(1, 2)], [1])


def test_a_dashboard_in_the_environment_names_no_cluster(instance, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:9")
    assert pp.solve(instance).shards == 1
    with pytest.raises(pp.InputError, match=r"dashboard.*6379"):
        pp.solve(instance, address="http://127.0.0.1:9")


@pytest.mark.timeout(60)
def test_an_http_port_is_not_waited_on(instance):
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(pp.PathpackError, match="not Ray's cluster port"):
            pp.solve(instance, address=f"127.0.0.1:{server.server_port}")


@pytest.mark.timeout(60)
def test_nor_is_a_silent_port(instance):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(pp.PathpackError, match="not Ray's"):
        pp.solve(instance, address=f"127.0.0.1:{silent.getsockname()[1]}", time_limit=1)


def test_an_address_where_nothing_listens_fails_at_once(instance):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(pp.PathpackError, match="cannot reach the Ray cluster"):
            pp.solve(instance, address=f"127.0.0.1:{unused.getsockname()[1]}")


def test_a_client_that_lacks_grpc_is_told_of_our_own_extra(instance, monkeypatch):
    monkeypatch.setitem(sys.modules, "grpc", None)
    with pytest.raises(pp.PathpackError, match=r'pip install "\.\[cluster\]"'):
        pp.solve(instance, address="ray://127.0.0.1:9")


def test_a_machine_that_is_no_node_is_told_of_the_other_ways(instance, monkeypatch, tmp_path):
    monkeypatch.setattr("pathpack_dist.cluster.addresses.knock", lambda *_: None)
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    with pytest.raises(pp.PathpackError, match=r"none of its nodes.*ray://.*ray job submit"):
        pp.solve(instance, address="127.0.0.1:9")
