"""The computing layers name their reasons, and the views word them."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import epigames as eg
from epigames.reasons import Reason
from epigames.report.views.reasons import SENTENCES, SUBJECTS, worded

FOLDERS = ("counts", "models", "control", "estimation", "studies", "simulation")
TREES = {
    path: ast.parse(path.read_text("utf-8"))
    for folder in FOLDERS
    for path in (Path(eg.__file__).parent / folder).rglob("*.py")
}


def test_each_reason_has_a_sentence_with_just_its_values_and_each_sentence_a_reason():
    used = set()
    for call in (node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.Call)):
        kind, given = ast.unparse(call.func), {each.arg for each in call.keywords}
        if kind == "_about_protocols":
            kind, given = "Reason", given | {"protocols", "several", "own"}
        if kind in ("Reason", "Assumption.of"):
            names = {node.value for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)} - {"_detail"}
            if kind == "Assumption.of":
                used, names, given = used | names, {f"{name}_detail" for name in names}, given | {"met"}
            for name in names:
                assert None in given or set(inspect.signature(SENTENCES[name]).parameters) <= given, name
            used |= names
    assert used | {"located", "tuned_now", "not_confirmed", "weeks_skipped"} == set(SENTENCES)


def test_no_two_sentences_have_one_name():
    defined = [node for subject in SUBJECTS for node in ast.parse(inspect.getsource(subject)).body]
    names = [node.name for node in defined if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")]
    assert sorted(names) == sorted(SENTENCES)


def only_refuses(node):
    """Whether it is a check that raises or does nothing, so that any text in it is an error's."""
    is_check = isinstance(node, ast.FunctionDef) and node.name.lstrip("_").startswith("check")
    return is_check and ast.unparse(node.returns) == "None"


def sentences(node):
    """Texts that end like a sentence, outside docstrings and errors."""
    if only_refuses(node):
        return []
    if isinstance(node, ast.Raise) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        return []
    if isinstance(node, ast.Constant) and re.search(r"\w \w.*\.\s*$", str(node.value)):
        return [node.value]
    return [text for child in ast.iter_child_nodes(node) for text in sentences(child)]


def test_no_sentence_stands_outside_the_views_but_an_error():
    assert {path: found for path, tree in TREES.items() if (found := sentences(tree))} == {}


def test_a_users_text_in_a_reason_stays_text_and_survives_a_trip_to_a_worker():
    reason = Reason("located", place="{x:?a|b}", fault=Reason("group_bound", bound=0.25, name="{0}|"))
    assert worded(pickle.loads(pickle.dumps(reason))) == '{x:?a|b}: 0.25 for "{0}|"'


def test_a_refusal_is_in_words_in_a_sweep_too():
    runs = eg.sweep("city", {"policy.peak_limit": [0.001]}, workers=1).to_pandas()
    assert "this limit cannot be certified. The lowest that can is 0.0" in runs["reason"][0]
