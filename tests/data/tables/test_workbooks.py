"""What a workbook shows, hides or has not yet worked out."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument
from odf import table as odf

from pmit_core import InputError, Question, ReadOptions, read_table
from pmit_core.analysis.planning.checks.reading import check_reading
from pmit_core.cli.remedies import notice_message

ROWS = [["dose", "y"], *[[float(n % 7), round(float(np.sin(n)), 3)] for n in range(30)]]


def is_formula(cell):
    return str(cell).startswith("=")


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsx(rows, hidden=()):
    book = openpyxl.Workbook()
    book.active.row_dimensions[2].hidden = True  # on another sheet
    sheet = book.create_sheet("R&D")
    for row in rows:
        sheet.append(row)
    for row in hidden:
        sheet.row_dimensions[row + 1].hidden = True
    return saved(book)


def filtered_xlsx(rows, hidden=()):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.autofilter(0, 0, len(rows) - 1, 1)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
            sheet.set_row(number, options={"hidden": number in hidden})
    return content.getvalue()


def xls(rows, hidden=(), top=0):
    book = xlwt.Workbook()
    book.add_sheet("cover").row(1).hidden = True
    sheet = book.add_sheet("data")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(top + number, column, xlwt.Formula(cell[1:]) if is_formula(cell) else cell)
        sheet.row(top + number).hidden = number in hidden
    return saved(book)


def ods(rows, hidden=(), spans=None):
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(odf.Table(name="cover"))
    book.spreadsheet.addElement(sheet := odf.Table(name="R&D"))
    sheet.addElement(odf.TableRow(numberrowsrepeated=3))
    sheet.lastChild.addElement(odf.TableCell())
    for number, row in enumerate(rows):
        sheet.addElement(odf.TableRow(visibility=("filter", "collapse")[number % 2] if number in hidden else "visible"))
        for column, cell in enumerate(row):
            details = (
                {"valuetype": "string", "stringvalue": cell}
                if isinstance(cell, str)
                else {"valuetype": "float", "value": cell}
            )
            if is_formula(cell):
                details = {"formula": f"of:{cell}"}
            if spans and column == 0 and number in spans:
                details["numberrowsspanned"] = spans[number]
            sheet.lastChild.addElement(odf.CoveredTableCell() if cell is None else odf.TableCell(**details))
    return saved(book)


def concerns(table, predictors=("dose",)):
    return list(check_reading(table, Question("y", "dose"), predictors))


@pytest.mark.parametrize("write", [xlsx, filtered_xlsx, xls, ods])
def test_hidden_rows_warn_until_they_are_skipped_or_confirmed(write):
    content = write(ROWS, hidden=(3, 4, 30))
    assert concerns(read_table(write(ROWS))) == []
    [concern] = concerns(read_table(content))
    assert concern.code == "hidden_rows"
    assert "3 rows" in concern.message and "--hidden-rows skip" in notice_message(concern)
    skipped, used = (read_table(content, ReadOptions(**dict(remedy.reading))) for remedy in concern.remedies)
    assert skipped.frame.to_numpy().tolist() == ROWS[1:3] + ROWS[5:30]
    assert used.frame.to_numpy().tolist() == ROWS[1:]
    assert concerns(skipped) == concerns(used) == []


def test_a_hidden_row_still_gives_its_block_its_value():
    rows = [["dose", "y"], [5, 1.5], [None, 2.5], [7, 4.5], [None, 5.25], [None, 6.5]]
    table = read_table(xlsx(rows, hidden=[3]), ReadOptions(hidden_rows="skip", carry={"dose": ""}))
    assert table.frame["dose"].tolist() == [5, 5, 7, 7]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("write", [xlsx, filtered_xlsx, xls, ods, as_csv])
def test_formulas_with_no_value_stop_a_run_that_uses_them(write, count):
    rows = [[*row, f"=A{at + 1}*2" if at <= count else at / 8] for at, row in enumerate(ROWS)]
    content = write([["dose", "y", "twice"], *rows[1:]])
    assert concerns(read_table(content)) == []
    with pytest.raises(InputError, match=rf'"twice" holds {count} formulas? with no calculated value: row'):
        concerns(read_table(content), ["dose", "twice"])
    with pytest.raises(InputError, match="no calculated value"):
        read_table(content, ReadOptions(column_types={"twice": "number"}))


@pytest.mark.parametrize("write", [xlsx, filtered_xlsx, xls, ods])
def test_a_total_with_no_value_is_no_data(write):
    table = read_table(write([*ROWS, ["=SUM(A2:A31)", "=AVERAGE(B2:B31)"]]))
    assert table.frame.to_numpy().tolist() == ROWS[1:]


def test_calculated_formulas_give_their_values():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["n", "less"])
        for row in range(1, 4):
            sheet.write_number(row, 0, row)
            sheet.write_formula(row, 1, f"=A{row + 1}-1", value=row - 1)
    assert read_table(content.getvalue()).frame["less"].tolist() == [0, 1, 2]


def test_merged_numbers_in_opendocument_fill_their_rows():
    rows = [["dose", "y"], [5, 1.5], [None, 2.5], [None, 3.5], [7, 4.5], [None, 5.5], [None, 6.5]]
    assert read_table(ods(rows, spans={1: 3, 4: 2})).frame["dose"].fillna(0).tolist() == [5, 5, 5, 7, 7, 0]


def test_a_table_may_start_far_down():
    for content in xls(ROWS, top=40_000), b",\n" * 500 + as_csv(ROWS):
        table = read_table(content)
        assert table.frame.to_numpy().tolist() == ROWS[1:]
        assert read_table(content, table.options).fingerprint == table.fingerprint


def test_a_zips_two_headers_may_differ_in_time_but_not_in_content():
    content = bytearray(xlsx(ROWS))
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    for member in members:
        content[member.header_offset + 10] ^= 1
    assert read_table(bytes(content)).frame.to_numpy().tolist() == ROWS[1:]
    content[members[-1].header_offset + 80] ^= 255
    with pytest.raises(InputError, match="damaged"):
        read_table(bytes(content))
