import datetime

import pytest

from exactlab import InputError, read_table
from exactlab.tables import fill
from tests.tables.workbooks import ods, xls, xlsx, zipped

ROWS = [["Yield trial"], [], [None, "mass", "plot"], [None, 1.234, "a"], [], [None, -2, "é"]]
FORMATS = pytest.mark.parametrize("save", [xlsx, xls, ods])


@FORMATS
def test_a_workbook_keeps_its_numbers_and_its_row_numbers(save):
    table = read_table(save({"Data": ROWS}), {"decimal": "comma"})
    assert (table["mass"], table["plot"]) == ([1.234, -2], ["a", "é"])
    assert (table.reading.header_row, table.row_numbers) == (3, [4, 6])


@FORMATS
def test_the_first_sheet_with_a_table_is_read_and_the_others_are_offered(save):
    book = save({"Cover": [["Export"]], "First": [["v"], [1]], "Second": [["v"], [2]]})
    table = read_table(book)
    assert (table["v"], table.reading.sheet) == ([1], "First")
    assert "'Second'" in table.notes[0]
    assert (
        read_table(book, {"sheet": "second"})["v"] == read_table(book, {"sheet": "3"})["v"] == [2]
    )
    with pytest.raises(InputError, match="did you mean 'Second'"):
        read_table(book, {"sheet": "Secnd"})


def test_a_date_among_numbers_is_named_and_never_read_as_its_serial_number():
    book = xlsx({"S": [["v"], [1.5], [datetime.date(2024, 2, 1)], [3]]})
    with pytest.raises(InputError, match="row 3, column 'v': '2024-02-01' looks like a date"):
        read_table(book)["v"]


def test_numbers_stored_as_text_are_read():
    assert read_table(xlsx({"S": [["v"], [1.5], ["2,5"], [" 3 "]]}))["v"] == [1.5, 2.5, 3]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_formula_error_stops_its_own_column_until_it_is_called_missing(save):
    book = save({"S": [["v", "w"], [1, 5], [2, 6], ["#DIV/0!", 7]]})
    with pytest.raises(InputError, match="row 4, column 'v': '#DIV/0!' is not a number"):
        read_table(book)["v"]
    assert read_table(book)["w"] == [5, 6, 7]
    assert read_table(book, {"missing": ["#DIV/0!"]})["v"] == [1, 2, None]


def test_a_formula_error_is_not_a_group():
    book = xlsx({"S": [["v", "g"], [1, "a"], [2, "b"], [3, "#REF!"]]})
    with pytest.raises(InputError, match="row 4, column 'g': '#REF!' is a formula's error"):
        fill(read_table(book), "kruskal_wallis", {"value": "v", "group": "g"})


def test_a_formula_without_its_result_is_named():
    book = xlsx({"S": [["v"], [1], ["=1+1"], [4]]})
    with pytest.raises(InputError, match=r"row 3, column 'v'.* saved without its result"):
        read_table(book)["v"]


def test_a_format_that_hides_formula_errors_says_so():
    book = xls({"S": [["v", "w"], [1, 5], [2, None]]})
    assert "#DIV/0! reads as an empty cell" in read_table(book).notes[0]


def test_a_merged_label_covers_its_rows_but_a_merged_number_counts_once():
    def merge(book):
        for cells in ("A2:A3", "A4:A5", "B4:B5"):
            book["S"].merge_cells(cells)

    table = read_table(
        xlsx({"S": [["g", "v"], ["a", 1], [None, 2], ["b", 3], [None, None], ["c", 4]]}, merge)
    )
    assert (table["g"], table["v"]) == (list("aabbc"), [1, 2, 3, None, 4])


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(InputError, match="unpacks to 5,000,000 bytes, past the limit"):
        read_table(zipped({"xl/worksheets/sheet1.xml": " " * 5_000_000}), most_bytes=10**6)


def test_a_stray_cell_in_the_far_corner_is_refused_without_harm():
    book = xlsx({"S": [["v"], [1]]}, lambda book: book["S"].cell(1_048_576, 16_384, 1))
    with pytest.raises(InputError, match="spans too many cells"):
        read_table(book)


@pytest.mark.parametrize(
    "content",
    [xlsx({"S": ROWS})[:900], xls({"S": ROWS})[:900], zipped({"notes.txt": "hello"})],
    ids=["xlsx", "xls", "zip"],
)
def test_a_damaged_workbook_is_refused(content):
    with pytest.raises(InputError, match="damaged"):
        read_table(content)
