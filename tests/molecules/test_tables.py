"""Tables as people save them: the right numbers, or the line at fault."""

import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.columns import read_columns
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.tables import read_table

CLEAN = "0.5 12345.5\n1.25 -0.002\n2 7\n"
VALUES = [[0.5, 12345.5], [1.25, -0.002], [2, 7]]

FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("r/Å Énergie\n" + CLEAN).encode("cp1252"),
    "crlf and end mark": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "titles": "BeH, fit 3; from table 2\nr V\n--- ---\n" + CLEAN + "end\n",
    "title that starts with a year": "2011 results for BeH\n" + CLEAN,
    "title that ends with a number": "Table 2\n" + CLEAN,
    "row count": "3\n" + CLEAN,
    "comments": "! a\n0.5 12345.5 # b, 4\n\n% c\n1.25 -0.002 ! d\n2 7",
    "repeated header": "r V\n0.5 12345.5\nr V\n1.25 -0.002\n2 7",
    "tabs": CLEAN.replace(" ", "\t"),
    "commas": "r,V,\n0.5,12345.5,\n,,\n1.25, -0.002,\n2,7,\n",
    "quoted": '"r","V"\n"0.5","12,345.5"\n"1.25","-0.002"\n"2","7"\n',
    "semicolons": "sep=;\nr;V\n0,5;12.345,5\n1,25;-2,0E-03\n2;7\n",
    "spaced thousands": "0,5;12\xa0345,5\n1,25;-0,002\n2;7\n",
    "tabs and decimal commas": "0,5\t12345,5\n1,25\t-0,002\n2\t7\n",
    "fortran": "5.0d-1 1.23455D+04\n+1.25 -.2d-2\n2. 7\n",
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "units row": "r,V\n-,cm-1\n" + CLEAN.replace(" ", ","),
    "full width": CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
    "labels": "f1 0.5 12345.5\nf2 1.25 -0.002\nf3 2 7\n",
    "data frame": ",r,V\n0,0.5,12345.5\n1,1.25,-0.002\n2,2,7\n",
    "markdown": "| r | V |\n|---|---|\n| 0.5 | 12345.5 |\n| 1.25 | -0.002 |\n| 2 | 7 |\n",
}


def file_of(content):
    return File("t.txt", content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values(form, tmp_path):
    assert read_columns(file_of(FORMS[form])).values.tolist() == VALUES
    (tmp_path / "t.txt").write_bytes(file_of(FORMS[form]).content)
    assert read_table(tmp_path / "t.txt").tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 1O.5\n1 2\n2 3\n", "line 1: '1O.5'"),
        ("O.5 10.5\n1 2\n2 3\n", "line 1: 'O.5'"),
        ("r,V\nabout 0.5,1\n1,2.5\n2,3\n", "line 2: 'about 0.5'"),
        ("r,V\n,1.5\n1,2\n2,3\n", "line 2: a cell is empty"),
        ("0.5 1\n1 nan\n2 3\n", "line 2: 'nan'"),
        ("0.5 1\n1 2\n2 *****\n", r"line 3: '\*+'"),
        ("0.5 1\n1 2\n2 1e999\n", "line 3: '1e999'"),
        ("0.5,1\n1,#DIV/0!\n2,3\n", "line 2: '#DIV/0!'"),
        ("0.5 1\n1 2\n2\n", "line 3: found 1 numbers"),
        ("0.5,1\n,2\n2,3\n", "line 2: a cell is empty"),
        ("0.5 1\nsecond state\n0.5 3\n", "line 2: 'second'"),
        ("0,5;1\n1,5;2\n2.5;3\n", "line 3: '2.5'"),
        ("1\t1,250\n2\t12,500\n", "line 1: the comma in '1,250'"),
        ("1,5\n2,25\n", "line 1: '1,5' could be one number"),
        ("", "holds no numbers"),
        ("\x00\x01\x00\x00\x02binary", "not a text file"),
    ],
)
def test_a_damaged_or_ambiguous_table_names_its_line(text, message, tmp_path):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.txt")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,5\n2\n", [1.5, 2]),
        ("1,5\n2,05\n", [1.5, 2.05]),
        ("V\n1,5\n2,25\n", [1.5, 2.25]),
        ("a,b\n1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("1,2,3\n", [[1, 2, 3]]),
    ],
)
def test_commas_are_decimal_only_where_the_file_shows_it(text, values, tmp_path):
    (tmp_path / "t.txt").write_text(text)
    assert read_table(tmp_path / "t.txt").tolist() == values


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=6),
    st.sampled_from([(" ", "."), ("\t", ","), (",", "."), (", ", "."), (";", ","), (";", ".")]),
)
def test_any_numbers_survive_any_dialect(rows, dialect):
    separator, mark = dialect
    text = "\n".join(separator.join(f"{x:.17e}".replace(".", mark) for x in row) for row in rows)
    assert read_columns(file_of(text)).values.tolist() == [list(row) for row in rows]


def test_numpy_files_keep_their_shape(tmp_path):
    table = np.arange(24).reshape(2, 3, 4)
    np.save(tmp_path / "t.npy", np.asfortranarray(table))
    np.savez_compressed(tmp_path / "t.npz", table)
    assert np.array_equal(read_table(tmp_path / "t.npy"), table)
    assert np.array_equal(read_table(tmp_path / "t.npz"), table)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, 1], dtype=object), "Python objects"),
        (np.array([1, np.nan]), r"nan at index \[1\]"),
        (np.array([1j]), "no array of real numbers"),
        (np.array([]), "no array of real numbers"),
    ],
)
def test_numpy_files_must_hold_finite_real_numbers(array, message, tmp_path):
    np.save(tmp_path / "t.npy", array)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.npy")


def test_a_table_past_the_limit_is_refused_unread(tmp_path):
    np.lib.format.open_memmap(tmp_path / "t.npy", "w+", float, (2**29,))  # a sparse file
    with pytest.raises(InputError, match="past the limit"):
        read_table(tmp_path / "t.npy")


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.txt", tmp_path):
        with pytest.raises(InputError, match=f"cannot read .*{path.name}"):
            read_table(path)
