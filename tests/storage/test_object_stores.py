"""S3 against moto on loopback, and a stand-in for a store that can't move."""

import re
import socket
import threading
import urllib.request
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from pyarrow import fs
from werkzeug.serving import make_server

import pathpack_dist as pp
from pathpack_dist.formats import object_stores, storage
from pathpack_dist.model.credentials import redacted

KEY, SECRET = "AKIAPRIVATEKEY", "hush/hush+Secret9"


@pytest.fixture
def s3(monkeypatch):
    """`uri(name)` is an object's address. Requests are listed in `requests`, and those that `deny` get a 403."""
    for name, value in {"AWS_EC2_METADATA_DISABLED": "true", "no_proxy": "127.0.0.1"}.items():
        monkeypatch.setenv(name, value)
    state, moto = SimpleNamespace(requests=[], deny=lambda _: False), DomainDispatcherApplication(create_backend_app)

    def application(request, respond):
        state.requests.append(line := f"{request['REQUEST_METHOD']} {request['PATH_INFO']}")
        state.requests += ["COPY"] * ("HTTP_X_AMZ_COPY_SOURCE" in request)
        if not state.deny(line):
            return moto(request, respond)
        respond("403 Forbidden", [("Content-Type", "application/xml")])
        return [f"<Error><Code>AccessDenied</Code><Message>{KEY} may not</Message></Error>".encode()]

    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    host, bucket = f"127.0.0.1:{server.server_port}", f"bucket{server.server_port}"
    urllib.request.urlopen(urllib.request.Request(f"http://{host}/{bucket}", method="PUT")).close()
    state.uri = lambda name: (
        f"s3://{KEY}:{SECRET}@{bucket}/{name}?endpoint_override={host}&scheme=http&region=us-east-1"
    )
    for name, text in {"g/part-0.csv": "1,2\n", "g/part-1.csv": "2,3\n", "roots": "1\n"}.items():
        with storage.atomic_output(state.uri(name)) as file:
            file.write(text.encode())
    yield state
    server.shutdown()


def content(uri):
    with storage.open_input(uri) as file:
        return file.read()


def has_credentials(*texts):
    return re.search("AKIA|hush|Secret9", "".join(map(str, texts)))


def test_a_whole_run_on_s3_copies_nothing_and_shows_no_credential(cli, s3):
    places = {"--roots": "roots", "--output": "r.json", "--report": "r.html", "--checkpoint": "saved"}
    command = ["solve", s3.uri("g"), *(word for option, name in places.items() for word in (option, s3.uri(name)))]
    runs = [cli(*command), cli(*command)]
    assert [run[0] for run in runs] == [0, 0] and "resuming from the checkpoint s3://***@" in runs[1][2]
    assert pp.Result.load(s3.uri("r.json")).paths == [[1, 2, 3]]
    assert not has_credentials(runs, *(content(s3.uri(name)) for name in ("r.json", "r.html", "saved/checkpoint.zip")))
    assert "COPY" not in s3.requests
    assert not [name for name in storage.files_under(s3.uri("")) if "draft" in name]


def test_generate_keeps_the_query_at_the_end(cli, s3):
    status, out, _ = cli("generate", "--nodes", 50, "--output", s3.uri("new"))
    assert status == 0 and not has_credentials(out) and pp.read(s3.uri("new.txt"), s3.uri("new.roots")).num_arcs


def test_an_abandoned_write_leaves_the_earlier_object(s3):
    with pytest.raises(KeyboardInterrupt), storage.atomic_output(s3.uri("roots")) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert content(s3.uri("roots")) == b"1\n"


@pytest.mark.parametrize("denied", ["checkpoint.zip", "part-1", "/g"])
def test_a_403_is_one_line(cli, s3, denied):
    s3.deny = lambda request: denied in request
    status, _, err = cli("solve", s3.uri("g"), "--roots-from-sources", "--checkpoint", s3.uri("saved"))
    assert (status, err.count("\n")) == (2, 1) and "ACCESS_DENIED" in err and not has_credentials(err)


def test_an_answer_that_cannot_be_written_is_saved_locally(cli, s3):
    s3.deny = lambda request: request.endswith("/r.json")
    status, _, err = cli("solve", s3.uri("g"), "--roots-from-sources", "--output", s3.uri("r.json"))
    assert status == 1 and not has_credentials(err)
    assert pp.Result.load(re.search(r"saved as (\S+) instead", err)[1]).paths == [[1, 2, 3]]


@pytest.mark.parametrize("name", ["a b", "caf\xe9", "a[1]", "a#1", "100%", "a+b"])
def test_a_key_may_hold_any_character(cli, s3, name):
    for key, text in {f"{name}/{name}.csv": "1,2\n2,4\n", "a": "1,9\n"}.items():
        with storage.atomic_output(storage.inside(s3.uri(""), key)) as file:
            file.write(text.encode())
    for graph in (name, f"{name}/{name}.csv", quote(name)):
        assert cli("solve", s3.uri(graph), "--roots-from-sources", "-o", s3.uri(f"{name}.json"))[0] == 0
        assert pp.Result.load(s3.uri(f"{name}.json")).paths == [[1, 2, 4]]
    assert f"{name}.json" in storage.files_under(s3.uri(""))


def test_a_uri_with_no_host_stays_a_uri(tmp_path):
    assert storage.inside("hdfs:///x", "a b") == storage.with_name("hdfs:///x/y", "a b") == "hdfs:///x/a%20b"
    assert storage.local_path("hdfs:/x") is storage.local_path(storage.suffixed("hdfs:///x", ".txt")) is None
    assert storage.local_path(f"file://{tmp_path}/a#1.csv") == tmp_path / "a#1.csv"


def test_google_is_not_waited_for_where_there_are_no_credentials(cli, monkeypatch, tmp_path):
    """Its client would ask the metadata service, for which a closed port on loopback stands here."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.delenv("GOOGLE_APPLICATION_CREDENTIALS", raising=False)
        for name, value in {"GCE_METADATA_ROOT": host, "HOME": str(tmp_path), "no_proxy": "127.0.0.1"}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(object_stores, "_GCS_RETRY_SECONDS", 0.2)
        status, _, err = cli("solve", f"gs://bucket/g?endpoint_override={host}&scheme=http", "--roots-from-sources")
    assert status == 2 and "set GOOGLE_APPLICATION_CREDENTIALS" in err


def test_a_store_with_no_move(tmp_path, monkeypatch):
    local = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())

    class Azure:
        type_name = "abfs"

        def move(self, *_):
            raise NotImplementedError("FileSystem::Move() is not implemented for Azure Storage accounts without HNS")

        def __getattr__(self, name):
            return getattr(local, name)

    monkeypatch.setattr(object_stores, "file_system", lambda uri: (Azure(), uri.removeprefix("abfs://box/")))
    result = pp.solve(pp.Instance.from_arcs([(1, 2)], [1]))
    result.save("abfs://box/r.json")
    assert pp.Result.load(tmp_path / "r.json") == result and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("s3://key:a/b+c@d@bucket/g.txt: no", "s3://***@bucket/g.txt: no"),
        ("'abfs://box@me.blob.core.windows.net/g?sv=1&sig=x%3D'", "'abfs://box@me.blob.core.windows.net/g?***'"),
        ("https://token@host/g and ray://u:p@host:10001", "https://***@host/g and ray://***@host:10001"),
        ("hdfs://host:8020/users/me@home/g", "hdfs://host:8020/users/me@home/g"),
    ],
)
def test_what_is_masked(text, shown):
    assert redacted(text) == shown


@pytest.mark.parametrize(
    "arguments",
    [
        "solve nosuch://AKIA:hush@x/g",
        "solve g --oops s3://AKIA:hush@x/g",
        "solve g --output s3://AKIA:hush@x/r.txt",
        "solve g --address http://AKIA:hush@127.0.0.1:9",
    ],
)
def test_no_error_quotes_a_credential(cli, arguments):
    status, _, err = cli(*arguments.split())
    assert status == 2 and "***@" in err and not has_credentials(err)
