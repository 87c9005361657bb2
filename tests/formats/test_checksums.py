"""A file that fails its own checksum is refused, whether it is read whole or in pieces."""

import bz2
import gzip
import io
import lzma
import zipfile

import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp

pytestmark = pytest.mark.usefixtures("small_pieces")
NODES = 2000
LINES = [f"{node} {node + 1}\n".encode() for node in range(NODES)]


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("opener", [pp.read, pp.open_graph])
@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_every_stream_of_a_packed_file_counts(write, codec, opener):
    first, second = (codec.compress(b"".join(lines)) for lines in (LINES[:-9], LINES[-9:]))
    whole = opener(write("g", first + second + b"\0\0\0\0"), [NODES - 1])
    assert pp.solve(whole).paths == [[NODES - 1, NODES]]
    for damaged in (flipped(second, 0), flipped(second, len(second) // 2), second[:-3]):
        with pytest.raises(pp.InputError, match="truncated or damaged"):
            pp.solve(opener(write("g", first + damaged), [0]))


@pytest.mark.parametrize("opener", [pp.read, pp.open_graph])
def test_parquet_pages(write, opener):
    table = pa.table({"source": range(NODES), "target": range(1, NODES + 1), "weight": [1.0] * (NODES - 1) + [7.25]})
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    parquet.write_table(table, file := io.BytesIO(), row_group_size=300, write_page_checksum=True, **plain)
    data = file.getvalue()
    assert pp.solve(opener(write("g.parquet", data), [0])).value == 5
    with pytest.raises(pp.InputError, match="checksum"):
        pp.solve(opener(write("g.parquet", flipped(data, data.index(pa.array([7.25]).buffers()[1].to_pybytes()))), [0]))


def test_a_zip_member(write):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("g.txt", b"11 12\n")
    with pytest.raises(pp.InputError, match="CRC"):
        pp.read(write("g.zip", file.getvalue().replace(b"11 12", b"11 13")), [11])


def test_what_pathpack_writes_has_them(tmp_path):
    label = "q8Zx1LmT0vKp"
    pp.solve(pp.Instance.from_arcs([("r", label)], ["r"])).save(path := tmp_path / "r.parquet")
    column = parquet.read_metadata(path).row_group(0).column(2)
    page_end = column.data_page_offset + column.total_compressed_size
    data = path.read_bytes()
    path.write_bytes(flipped(data, data.rindex(label.encode(), 0, page_end)))
    with pytest.raises(pp.InputError, match="checksum"):
        pp.Result.load(path)
