import polars as pl
import pytest

from tests.tables.samples import as_workbook, said, saved
from wardcast.errors import InputError
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.preview import preview_table
from wardcast.tables.table import Reading, Role, read_table

ROLES = (Role("unit", ("ward",)), Role("hours", required=True))


def table(tmp_path, content, **columns):
    return read_table(saved(tmp_path, content, "roster.csv"), ROLES, Reading(columns))


def hours(tmp_path, *cells, separator=";", other="x"):
    rows = "".join(f'"{cell}"{separator}"{other}"\n' for cell in cells)
    return table(tmp_path, f"hours{separator}other\n{rows}").valid_amounts("hours").to_list()


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "7,5"], {}, [1.234, 7.5]),
        (["1.234", "7,5"], {}, [1234, 7.5]),
        (["1,234", "7.5"], {}, [1234, 7.5]),
        (["1,234", "987"], {"separator": ","}, [1234, 987]),
        (["1,234", "987"], {"other": "0,5"}, [1.234, 987]),
        (["1.234", "987"], {"other": "0,5"}, [1234, 987]),
        (["72.534", "59.225"], {"separator": "\t"}, [72.534, 59.225]),
        (["0,125", "1 234,5", "1'234"], {}, [0.125, 1234.5, 1234]),
        (["7,5", "7.25", "1e3", "１２"], {}, [7.5, 7.25, 1000, 12]),
        (["8,551,095"], {}, [8_551_095]),
    ],
)
def test_decimal_marks_are_settled_by_evidence(tmp_path, cells, options, expected):
    assert hours(tmp_path, *cells, **options) == expected


@pytest.mark.parametrize("cells", [["987", "1,234"], ["42", "1.234"], ["7,5", "1,234", "7.5"]])
def test_a_number_that_reads_two_ways_is_refused(tmp_path, cells):
    with pytest.raises(InputError, match=r"row 3.*1.234.*decimal mark"):
        hours(tmp_path, *cells)


@pytest.mark.parametrize("cell", ["7 5", "1,2,3", "12%", "about 8", "7:30", "inf", "#DIV/0!"])
def test_what_is_not_a_number_is_not_guessed(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 3.*is not a number"):
        hours(tmp_path, "8", cell)


@pytest.mark.parametrize("workbook", [False, True])
def test_errors_give_the_row_that_the_user_sees(tmp_path, workbook):
    rows = [[], ["Roster"], [], ["unit", "hours"], ["A", "8"], [], ["Total", "8"], ["B", "eight"]]
    text = "".join(",".join(row) + "\n" for row in rows)
    with pytest.raises(InputError, match=r"row 8: .*eight"):
        table(tmp_path, as_workbook({"S": rows}) if workbook else text).valid_amounts("hours")


def test_a_workbook_error_is_no_blank_and_merged_cells_fill_their_rows(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["unit", "hours"])
        sheet.merge_range("B3:B4", "ICU")
        sheet.write("C3", 8)
        sheet.write_formula("C4", "=1/0", None, "#DIV/0!")
    found = read_table(tmp_path / "book.xlsx", ROLES, Reading())
    assert found.text("unit").to_list() == ["ICU", "ICU"]
    with pytest.raises(InputError, match=r"row 4.*#DIV/0!"):
        found.valid_amounts("hours", blanks=True)


def test_sheets_that_could_each_be_the_table_must_be_chosen_between(tmp_path):
    sheets = {name: [["unit", "hours"], ["A", n]] for name, n in [("Now", 8), ("Proposed", 9)]}
    path = saved(tmp_path, as_workbook(sheets), "book.xlsx")

    def read(source):
        return read_table(source, ROLES, Reading()).numbers("hours").to_list()

    with pytest.raises(InputError, match="#sheet=Now"):
        read(path)
    assert read(f"{path}#sheet=proposed") == [9]
    assert read(f"{path}#sheet=*") == [8, 9]
    with pytest.raises(InputError, match='Did you mean "Proposed"'):
        read(f"{path}#sheet=Propose")


def test_names_keep_their_zeros_and_accents_and_only_lose_case_and_spaces(tmp_path):
    names = ["007", "7", "Ward Ä", "Ward A", "Ward A", "WARD  a.", "Total hip", "Somme", "'=x"]
    found = table(tmp_path, "unit,hours\n" + "".join(f"{name},1\n" for name in names))
    assert found.text("unit").to_list() == [*names[:5], "Ward A", "Total hip", "Somme", "=x"]
    assert "tables.respelt" in said(found.reading)


def test_codes_that_became_decimals_are_codes_again(tmp_path):
    for names, expected in (("1.0 12.0", ["1", "12"]), ("1.0 1.1", ["1.0", "1.1"])):
        content = "unit,hours\n" + "".join(f"{name},1\n" for name in names.split())
        assert table(tmp_path, content).text("unit").to_list() == expected


def test_a_row_with_too_many_cells_is_never_read_askew(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*more cells than the header"):
        table(tmp_path, "unit,hours\nA,8\nB,7,5\n")
    found = table(tmp_path, "unit,hours\n" + "A,8\n" * 60 + "B,7,5\n")
    assert len(found) == 60
    assert found.reading.rejected_rows()["rejected_row"].to_list() == [62]


def test_a_quote_left_open_is_refused_rather_than_swallowing_rows(tmp_path):
    for rest in ("B,7\nC,7\n", 'B,7\n"C,7\nD,7\n'):
        with pytest.raises(InputError, match=r"row 3.*never closed"):
            table(tmp_path, f'unit,hours\nA,8\n"{rest}')


def test_a_file_cut_short_is_noticed(tmp_path):
    assert said(table(tmp_path, "hours,unit\n8,A\n7").reading)["tables.cut_short"].warning


def test_two_columns_with_one_header_must_be_chosen_between(tmp_path):
    content = "unit,hours,hours\nA,8,9\n"
    with pytest.raises(InputError, match="two different columns"):
        table(tmp_path, content)
    assert table(tmp_path, content, hours="hours (2)").numbers("hours").to_list() == [9]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Реанимация и терапия", "cp1251"), ("集中治療室とリハビリ", "cp932")]
)
def test_other_scripts_are_guessed_with_a_warning_or_named(tmp_path, name, encoding):
    path = saved(tmp_path, ("unit,hours\n" + f"{name},8\n" * 9).encode(encoding))
    assert said(read_table(path, ROLES, Reading()).reading)["tables.guessed_encoding"].warning
    assert read_table(f"{path}#encoding={encoding}", ROLES, Reading()).text("unit")[0] == name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"<html><table>", "HTML"),
        (b"SQLite format 3\0", "sqlite:///"),
        (bytes(range(256)) * 9, "damaged"),
        (b"PK\x03\x04 half a workbook", "cannot be read"),
        (b'{"start": "2024', "not valid JSON"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, content)


def test_a_preview_does_not_fail_on_a_missing_role():
    frame = pl.DataFrame({"Admitted": ["2024-01-02"] * 20, "Gone": None, "Ward": "A"})
    preview = preview_table(frame, STAY_ROLES)
    assert preview.guessed == {"start": "Admitted", "unit": "Ward"}
    assert (preview.missing, preview.rows, preview.first_rows.shape) == (("end",), 20, (8, 3))
    assert preview_table(frame, STAY_ROLES, {"end": "Gone"}).missing == ()
