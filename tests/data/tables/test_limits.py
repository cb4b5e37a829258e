import gzip
import io
import struct
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from pmit_core.data.tables import limits, read_table
from pmit_core.errors import InputError

FRAME = pd.DataFrame({"a": [1.5, 2, 7, 4], "b": [3.0, 1, 2, 9], "c": [0.5, 1, 0, 1]})


def with_member_changed(data, member, old, new):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(member)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == member else source.read(name))
    return output.getvalue()


def spreadsheet(engine):
    stream = io.BytesIO()
    FRAME.to_excel(stream, index=False, engine=engine)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("limit", "value", "unit"),
    [("MAX_ROWS", 3, "rows"), ("MAX_COLUMNS", 2, "columns"), ("MAX_CELLS", 11, "cells"), ("MAX_BYTES", 20, "MB")],
)
def test_each_limit_holds_in_each_format(limit, value, unit, monkeypatch, tmp_path):
    pyreadstat.write_sav(FRAME, tmp_path / "a.sav")
    files = [FRAME.to_csv(index=False).encode(), FRAME.to_parquet(), spreadsheet("openpyxl"), tmp_path / "a.sav"]
    monkeypatch.setattr(limits, limit, value)
    for file in files:
        with pytest.raises(InputError, match=f"limit of .* {unit}"):
            read_table(file)


def test_a_table_at_the_limits_is_read(monkeypatch):
    for limit, value in {"MAX_ROWS": 4, "MAX_COLUMNS": 3, "MAX_CELLS": 12}.items():
        monkeypatch.setattr(limits, limit, value)
    assert read_table(gzip.compress(FRAME.to_csv(index=False).encode())).frame.shape == (4, 3)


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [(b"a,b\n", b"1,2\n", "rows"), (b"a,b\n", b"0000", "line"), (b"X\n\0\0\0\x02", b"\0\0\0\0", "unpacks")],
)
def test_gzip_that_unpacks_to_gigabytes(start, filler, message, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COMPRESSION_RATIO", 20)
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 40_000_000)
    with pytest.raises(InputError, match=message):
        read_table(gzip.compress(start) + gzip.compress(filler * 1_000_000) * 500)


def test_gzip_is_refused_for_its_cells_before_its_end(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="cells"):
        read_table(gzip.compress((b"1," * 999 + b"1\n") * 5000) + b"never reached")


def test_sheet_with_a_cell_in_the_far_corner():
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"] = workbook.active["XFD1048576"] = 1
    workbook.save(stream)
    with pytest.raises(InputError, match="stray cells"):
        read_table(stream.getvalue())


def test_sheet_with_repeated_rows():
    row = b"<table:table-row"
    data = with_member_changed(spreadsheet("odf"), "content.xml", row, row + b' table:number-rows-repeated="9000000"')
    with pytest.raises(InputError, match="limit"):
        read_table(data)


def test_workbook_that_unpacks_too_far(monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 0)
    end = b"</sheetData>"
    data = with_member_changed(spreadsheet("openpyxl"), "xl/worksheets/sheet1.xml", end, b" " * 10_000_000 + end)
    with pytest.raises(InputError, match="unpacks"):
        read_table(data)


def test_parquet_with_one_long_string_repeated():
    column = pa.DictionaryArray.from_arrays(pa.array([0] * 20_000), pa.array(["x" * 100_000]))
    stream = io.BytesIO()
    pq.write_table(pa.table({"a": column}), stream)
    with pytest.raises(InputError, match="limit"):
        read_table(stream.getvalue())


def r_binary(*integers):
    return b"X\n" + struct.pack(f">{len(integers) + 3}i", 2, 0x40300, 0x20300, *integers)


def test_r_sequence_of_two_billion():
    def symbol(name):
        return struct.pack(">4i", 2, 1, 0x40009, len(name)) + name

    description = symbol(b"compact_intseq") + symbol(b"base") + struct.pack(">5i", 2, 13, 1, 13, 254)
    with pytest.raises(InputError, match="limit"):
        read_table(r_binary(238) + description + struct.pack(">2i3di", 14, 3, 2e9, 1, 1, 254))


def test_r_list_that_claims_two_billion_items():
    with pytest.raises(InputError, match="damaged"):
        read_table(r_binary(19, 2_000_000_000))
