import csv
import io

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pmit_core.data.tables import ReadOptions, read_table
from pmit_core.errors import InputError

quick = settings(
    max_examples=100, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)

numbers = st.floats(allow_nan=False)
PIECES = [*',;\t"\n\n\r .-%é\0', "\n", "a", "id", "1", "2.5", "1,234", "NA", "<1", "Total", "sep=", "2024-01-31", "inf"]
table_like = st.lists(st.sampled_from(PIECES), max_size=40).map(lambda pieces: "".join(pieces).encode())
STARTS = [b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"$FL2", b"<stata_dta>", b"X\n\0\0\0\x03"]
any_bytes = st.builds(bytes.__add__, st.sampled_from(STARTS), st.binary(max_size=80))


def written(rows, separator):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue()


@quick
@given(
    values=st.lists(st.tuples(numbers, numbers), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    suffix=st.sampled_from(["", "%"]),
)
def test_numbers_come_back_exactly(values, separator, decimal, encoding, suffix):
    rows = [[repr(value).replace(".", decimal) + suffix * (abs(value) < np.inf) for value in row] for row in values]
    data = written([["a", "b"], *rows, [f"0{decimal}5", f"0{decimal}25"]], separator).encode(encoding)
    assert read_table(data).frame.to_numpy().tolist() == [*map(list, values), [0.5, 0.25]]


@quick
@given(label=st.text(alphabet=',;\t|"\n é=<*x', max_size=8), separator=st.sampled_from(",;\t"))
def test_quoted_text_comes_back(label, separator):
    labels = [f"a{label}z", "b"] * 3
    rows = [[text, index + 0.5] for index, text in enumerate(labels)]
    assert read_table(written([["g", "y"], *rows], separator).encode()).frame["g"].tolist() == labels


@settings(quick, max_examples=300)
@given(data=table_like | any_bytes, transpose=st.booleans())
def test_any_bytes_give_a_sound_table_or_a_message(data, transpose):
    try:
        table = read_table(data, ReadOptions(transpose=transpose))
    except InputError as error:
        assert "This text file" not in str(error)  # that message would hide a fault of the reader's own
        return
    assert list(table.frame) == list(table.kinds) == table.overview()["Column"].tolist()
    assert set(table.problems) == {name for name, kind in table.kinds.items() if kind == "mixed"}
    for name in table.usable():
        assert table.frame[name].dtype == ("float64" if table.kinds[name] == "number" else "category")
    again = read_table(data, table.options)
    assert (again.fingerprint, again.kinds) == (table.fingerprint, table.kinds)
