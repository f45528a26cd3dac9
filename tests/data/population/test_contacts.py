import gzip

import numpy as np
import openpyxl
import pytest

import epigames as eg

MATRIX = [[8.5, 1.25], [9.0, 3.0]]


@pytest.fixture
def file(tmp_path):
    def write(content, name="m.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("8.5,1.25\n9,3", "12"),
        ("8,5;1,25\r\n9;3\r\n", "12"),
        ("8,5 1,25\n9,0 3,0\n", "12"),
        ('"8,5","1,25"\n9,3\n', "12"),
        ("  8.5   1.25\n  9     3\n", "12"),
        ("8,500\t1,250\n9,000\t3,000\n", "12"),
        (gzip.compress("8.5|1.25\n9|3".encode("utf-16"), mtime=0), "12"),
        ("sep=;\na;b\n8.5;1.25\n9;3", "ab"),
        ("Contacts per day\n\n,a,b,\na,8.5,1.25,\n\nb,9,3,\nSource: made up\n", "ab"),
        ("age,b,a\na,1.25,8.5\nb,3,9", "ab"),
        ("b,a,age\n1.25,8.5,a\n3,9,b", "ab"),
        ("a,8.5,1.25\nb,9,3", "ab"),
        ('"a" "b"\n"a" 8.5 1.25\n"b" 9 3', "ab"),
        ('"","a","b"\n"1",8.5,1.25\n"2",9,3', "ab"),
        (",0,5\n0,8.5,1.25\n5,9,3", "05"),
        ("0,1\n8.5,1.25\n9,3", "01"),
        ("from,to,n\na,a,8.5\nb,a,9\na,b,1.25\nb,b,3", "ab"),
        ("country,contact_age,participant_age,n\nX,a,a,8.5\nX,a,b,9\nX,b,a,1.25\nX,b,b,3", "ab"),
        ("2 2 3\n1 1 8.5\n1 2 1.25\n2 1 9", "12"),
    ],
)
def test_every_layout_gives_the_same_matrix(file, text, labels):
    frame = eg.read_contacts(file(text))
    assert (frame.to_numpy().tolist(), frame.index.tolist()) == (MATRIX, list(labels))


def test_a_workbook_s_sheet_is_chosen_or_asked_for(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name, scale in (("all", 1), ("home", 0.5)):
        sheet = book.create_sheet(name)
        for row in (np.array(MATRIX) * scale).tolist():
            sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    assert eg.read_contacts(tmp_path / "all.xlsx").to_numpy().tolist() == MATRIX
    assert eg.read_contacts(tmp_path / "home.xlsx", sheet="home", transpose=True).iloc[0].tolist() == [4.25, 4.5]
    with pytest.raises(eg.InputError, match='"all" and "home"'):
        eg.read_contacts(tmp_path / "home.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,1,NA\nb,,3", 'row "a", column "b" holds NA; row "b", column "a" holds nothing'),
        ("NA,NA,NA\nNA,NA,NA\n1,2,3", "6 of the cells, in rows 1, 2"),
        ("1,2,3\n4,5,6", "2 rows and 3 columns"),
        ("1,-2\n4,5", "row 1, column 2 holds -2"),
        ("from,to,n\na,a,1\na,b,1\nb,b,1", 'row "b", column "a" holds nothing'),
        ("from,to,n\na,a,1\na,b,1\nb,b,1\nb,b,2", "appears twice"),
        ("", "empty"),
    ],
)
def test_a_bad_matrix_names_its_cells(cli, file, text, words):
    said = cli("read", "contacts", file(text))
    assert said.status == 2
    assert words in said.err


@pytest.mark.parametrize(
    "text",
    [
        "1800\n8300",
        "1800,8300",
        "group;people\n18+;8 300\n0-17;1 800\nTotal;10 100",
        'name,size\n0-17,"1,800"\n18+,"8,300"',
        "0,1800\n1,8300",
        "age,n\n" + "".join(f"{age},100\n" for age in range(100)) + "100+,100",
        "100\n" * 101,
        "0-4,500\n5-17,1300\n18-64,8000\n65+,300",
    ],
)
def test_sizes_are_matched_or_binned(file, text):
    matrix = file(",0-17,18+\n0-17,1,2\n18+,3,4")
    assert eg.read_contacts(matrix, sizes=file(text, "n.csv"))["size"].tolist() == [1800, 8300]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1\n2\n3", "3 sizes, and the matrix has 2"),
        ("0-19,5\n20-39,5\n40+,5", "starts at 18"),
        ("x,5\ny,5", "are not the matrix's"),
        ("0-17;1.800\n18+;8.300", "could be 8.3 or 8300"),
        ("a,n\n0-17,NA\n18+,3", '"0-17" is "NA"'),
    ],
)
def test_sizes_that_do_not_fit_are_refused(file, text, words):
    with pytest.raises(eg.InputError, match=words):
        eg.read_contacts(file(",0-17,18+\n0-17,1,2\n18+,3,4"), sizes=file(text, "n.csv"))


def test_a_label_stays_text_in_the_printed_table(cli, file):
    assert cli("read", "contacts", file("=1+1,b\n1,2\n3,4")).out == "group,'=1+1,b\n'=1+1,1.0,2.0\nb,3.0,4.0\n"


def test_the_published_workbook(published):
    path = published / "contacts" / "20200327_comix_social_contacts.xlsx"
    assert eg.read_contacts(path, sheet="All_contacts_imputed").loc["[0,5)", "[5,18)"] == 0.402583748096709
    with pytest.raises(eg.InputError, match=r'16 of the cells, in rows "\[0,5\)", "\[5,18\)"'):
        eg.read_contacts(path, sheet="All_contacts")


def test_a_matrix_as_r_prints_it(awkward):
    frame = eg.read_contacts(awkward / "r-printed-matrix.txt")
    assert frame.index.tolist() == ["[0,5)", "[5,10)", "10+"]
    assert frame.to_numpy().tolist() == [[2.1, 0.7, 4.3], [0.5, 3.2, 5.1], [0.3, 0.4, 8]]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("     [,1] [,2]\n[1,]  8.5 1.25\n[2,]  9.0 3.00", ["1", "2"]),
        ("$matrix\n      contact.age.group\n       [0,5)   5+\n  [1,]   8.5 1.25\n  [2,]   9.0 3.00", ["[0,5)", "5+"]),
        ("        [0, 5)  [5, 9)\n[0, 5)  8.5  1.25\n[5, 9)  9.0  3.00", ["[0, 5)", "[5, 9)"]),
        (",[0,5),[5,Inf)\n[0,5),8.5,1.25\n[5,Inf),9,3", ["[0,5)", "[5,Inf)"]),
        ('"","[0,5)","5+"\n"[0,5)",8.5,1.25\n"5+",9,3', ["[0,5)", "5+"]),
        ("   to\nfrom [0,5)\n[0,5) 8.5\n5+ 9\n   to\nfrom 5+\n[0,5) 1.25\n5+ 3", ["[0,5)", "5+"]),
    ],
)
def test_labels_in_brackets(file, text, labels):
    frame = eg.read_contacts(file(text))
    assert (frame.to_numpy().tolist(), frame.index.tolist()) == (MATRIX, labels)
