import gzip

import networkx as nx
import numpy as np
import pytest

import epigames as eg
from epigames.data.population.edges import from_graph

PAIRS = "1,2\n2,3\n3,1\n3,4\n2,1\n4,4\n1,2\n"


@pytest.mark.parametrize(
    "content",
    [
        PAIRS,
        "source;target\r\n" + PAIRS.replace(",", ";").replace("\n", "\r\n"),
        "# a comment\n# FromNodeId ToNodeId\n" + PAIRS.replace(",", "\t"),
        gzip.compress(PAIRS.replace(",", " ").encode(), mtime=0),
        "".join(f"{20 * t + 100} {line.replace(',', ' ')}\n" for t, line in enumerate(PAIRS.split())),
        "".join(f"{line},0.5\n" for line in PAIRS.split()),
        "when,from,to\n" + "".join(f"1,{line}\n" for line in PAIRS.split()),
        PAIRS.translate(str.maketrans("1234", "abcd")),
        "person1,person2\n" + PAIRS.translate(str.maketrans("1234", "abcd")),
    ],
)
def test_every_layout_gives_the_same_degrees(tmp_path, content):
    (tmp_path / "e").write_bytes(content.encode() if isinstance(content, str) else content)
    assert eg.read_network(tmp_path / "e", degrees=True).to_numpy().tolist() == [[1, 1], [2, 2], [3, 1]]


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        ("1 2 3\n2 3 1\n3 1 2\n", "ambiguous", ["--columns", "2,3"]),
        ("x,y\na,b\nb,c\n", "could be headings or a pair", ["--no-header"]),
    ],
)
def test_what_is_ambiguous_is_said_and_can_be_settled(cli, tmp_path, text, words, remedy):
    (tmp_path / "e").write_text(text)
    said = cli("read", "network", tmp_path / "e")
    assert (said.status, words in said.err) == (2, True)
    assert "3 distinct pairs" in cli("read", "network", tmp_path / "e", *remedy).err


@pytest.mark.parametrize(
    ("text", "words"), [("1,1\n", "empty"), ("i,j\n", "empty"), ("1,2\n2,\n3,1\n", "row 2"), ("1\n2\n", "one column")]
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "e").write_text(text)
    with pytest.raises(eg.InputError, match=words):
        eg.read_network(tmp_path / "e")


@pytest.mark.parametrize("last", ["", "x,y\n"])
def test_a_long_file_is_read_whole(tmp_path, last):
    ends = np.random.default_rng(0).integers(10**6, 10**6 + 2000, (400_000, 2))
    (tmp_path / "e").write_text("a,b\n" + "".join(f"{i},{j}\n" for i, j in ends.tolist()) + last)
    expected = {frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}
    assert len(eg.read_network(tmp_path / "e")) == len(expected) + bool(last)


def test_the_published_office(cli, published):
    said = cli("read", "network", published / "networks" / "tij_InVS.dat")
    assert (said.err, len(said.out.splitlines())) == ("92 people, 755 distinct pairs\n", 756)


def test_an_accent_stored_in_another_way_is_the_same_person(tmp_path):
    (tmp_path / "e.csv").write_bytes("from,to\nZoë,José\nZoe\u0308,Søren\nJosé,Søren\n".encode() + b"Zo\xeb,Ann\n")
    assert eg.read_network(tmp_path / "e.csv").attrs == {"people": 4, "pairs": 4}


def test_names_that_differ_only_in_case_get_a_warning(tmp_path, caplog):
    (tmp_path / "e.csv").write_text("from,to\nAnn,Bo\nANN,Cy\n")
    assert eg.read_network(tmp_path / "e.csv").attrs["people"] == 4
    assert '"ANN" and "Ann" are read as two people' in caplog.text


@pytest.mark.parametrize(("name", "pairs"), [("zero-weight-edges.txt", 2), ("tij-classes.txt", 7)])
def test_columns_beside_the_people(cli, awkward, name, pairs):
    assert f"{pairs} distinct pairs" in cli("read", "network", awkward / name).err


@pytest.mark.parametrize(
    ("text", "options", "pairs", "words"),
    [
        ("weight,from,to\n0.0,a,b\n2.5,b,c\n1,c,a", {}, 2, "--weight none"),
        ("from;to;Dauer\na;b;0,0\nb;c;2,5\nc;a;1", {}, 2, "--weight none"),
        ("from,to,weight\na,b,0\nb,c,2\nc,a,1", {"weight": "none"}, 3, ""),
        ("from,to,masked\na,b,0\nb,c,1\nc,a,1", {}, 3, "--weight 3"),
        ("from,to,masked\na,b,0\nb,c,1\nc,a,1", {"weight": "Masked"}, 2, ""),
        ("from,to,time\na,b,0\nb,c,2\nc,a,1", {}, 3, ""),
        ("11 12 0\n12 13 20\n13 11 40", {}, 3, "--weight 3"),
        ("0 11 12\n20 12 13\n40 13 11", {}, 3, ""),
        ("20 1 2 1 1\n40 2 3 1 2\n60 3 4 2 2\n80 4 1 2 1", {}, 4, ""),
        ("from,to\n06,7\n6,8", {}, 2, '"06" and "6"'),
    ],
)
def test_only_a_weight_of_zero_is_no_link(written, caplog, text, options, pairs, words):
    assert len(eg.read_network(written(text), **options)) == pairs
    assert words in caplog.text if words else not caplog.text


def test_a_graph_s_edge_of_weight_zero_is_no_link():
    graph = nx.Graph([(1, 2, {"weight": 0}), (2, 3, {"weight": 2}), (3, 1)])
    assert from_graph(graph).pairs.shape[1] == 2
