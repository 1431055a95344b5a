"""Values longer than msgpack allows, with its limit lowered."""

import msgpack
import numpy as np
import pytest

import distauction as da
from distauction.core import packing
from distauction.formats.stored.envelope import read_stored, write_stored


@pytest.fixture(autouse=True)
def low_limit(monkeypatch):
    monkeypatch.setattr(packing, "LONGEST", 100)


@pytest.mark.parametrize("shape", [(0,), (25,), (26,), (50,), (7, 11)])
def test_an_array_goes_in_pieces(shape):
    array = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    payload = packing.pack({"values": array})
    msgpack.unpackb(payload, max_bin_len=100)
    back = packing.unpack(payload)["values"]
    assert (back.dtype, back.tolist(), back.flags.writeable) == (np.int32, array.tolist(), False)


def test_a_stored_file_goes_in_pieces(tmp_path):
    write_stored(tmp_path / "file", "kind", 1, {"values": np.arange(99.0)})
    msgpack.unpackb((tmp_path / "file").read_bytes(), max_bin_len=100)
    assert read_stored(tmp_path / "file", "kind", 1, dict)["values"].tolist() == list(range(99))


def test_pieces_that_are_not_bytes_are_refused():
    with pytest.raises(da.InputError, match="malformed"):
        packing.unpack(msgpack.packb({"__pieces__": [1]}))
