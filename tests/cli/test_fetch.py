import gzip

import pytest


def ring(nodes, arcs):
    return gzip.compress(
        "".join(f"{arc % nodes}\t{(arc + 1 + arc // nodes) % nodes}\n" for arc in range(arcs)).encode()
    )


def test_a_graph_is_downloaded_once_and_again_if_damaged(cli, mirror):
    mirror.body, path = ring(6301, 20777), mirror.cache / "p2p-Gnutella08.txt.gz"
    status, out, err = cli("fetch", "gnutella")
    assert (status, out, path.read_bytes()) == (0, f"{path}\n", mirror.body) and "downloading" in err
    assert cli("fetch", "p2p-Gnutella08")[:2] == (0, f"{path}\n")
    assert mirror.requests == ["/p2p-Gnutella08.txt.gz"]
    path.write_bytes(mirror.body[:100])
    assert cli("fetch", "gnutella")[0] == 0 and path.read_bytes() == mirror.body


@pytest.mark.parametrize(
    ("body", "missing", "cause"),
    [
        (None, 0, "404"),
        (ring(6301, 20777), 50, "closed after"),
        (ring(6301, 20000), 0, "not 6,301 and 20,777"),
        (b"<html>", 0, "not kept"),
    ],
)
def test_a_bad_download_leaves_no_file(cli, mirror, body, missing, cause):
    mirror.body, mirror.missing = body, missing
    status, _, err = cli("fetch", "gnutella", "--quiet")
    assert status == 1 and cause in err and not list(mirror.cache.iterdir())
