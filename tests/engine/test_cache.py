"""The cache of compiled code, with kernels that compile in a moment."""

import ast
import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import locket
import pytest

import epigames as eg
from epigames.engine import jit
from epigames.engine.internals import cache, entries

PACKAGE = Path(eg.__file__).parent


def double(x):
    return 2 * x


def first(pair):
    return pair.a


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "compiled"


def was_compiled():
    """Whether a new process would have to compile. Either way it must get the right number."""
    entry = jit.compiled(double)
    assert entry(21) == 42
    return bool(entry.stats.cache_misses)


def test_the_cache_is_cold_then_warm_anywhere_and_notices_a_change_to_an_inlined_file(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "a" / "epigames")
    (package / "inlined.py").write_text("from epigames.engine.jit import kernel\n@kernel\ndef rate(): return 3\n")
    (package / "models" / "sirs" / "tiny.py").write_text(
        "from epigames.engine.jit import compiled\nfrom epigames.inlined import rate\n"
        "@compiled\ndef tiny(x): return x * rate()\n"
    )
    command = [sys.executable, "-c", "from epigames.models.sirs.tiny import tiny; print(tiny(2))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(where):
        done = subprocess.run(command, cwd=where, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), done.stderr.count("compiling the sirs model")

    assert run(package.parent) == (6, 1)
    moved = package.parent.rename(tmp_path / "b")
    assert run(moved) == (6, 0)
    inlined = moved / "epigames" / "inlined.py"
    inlined.write_text(inlined.read_text().replace("3", "50"))
    assert run(moved) == (100, 1)


@pytest.mark.parametrize(
    "inlined", ["behaviour/protocols.py", "engine/stepper.py", "engine/lanes.py", "engine/internals/vector_math.py"]
)
def test_a_model_s_digest_covers_the_files_that_it_inlines(monkeypatch, inlined):
    equations, source = PACKAGE / "models" / "sirs" / "equations.py", jit._kernel_source
    before = jit._digest(equations)
    monkeypatch.setattr(
        jit, "_kernel_source", lambda path: source(path).upper() if path == PACKAGE / inlined else source(path)
    )
    assert jit._digest(equations) != before


def is_compiled(node):
    decorators = {ast.unparse(each) for each in getattr(node, "decorator_list", ())}
    return bool(decorators & {"kernel", "compiled"})


def names_in_compiled_code(tree):
    """The names in the bodies of a file's kernels and entries."""
    statements = [statement for node in ast.walk(tree) if is_compiled(node) for statement in node.body]
    return {node.id for statement in statements for node in ast.walk(statement) if isinstance(node, ast.Name)}


def test_all_that_compiled_code_imports_is_in_its_digest():
    """A constant from a file that has no kernels could change and leave stale code."""
    missed = []
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "@kernel" not in source and "@compiled" not in source:
            continue
        tree = ast.parse(source)
        used = names_in_compiled_code(tree)
        covered = jit._files_behind(path)
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("epigames"):
                module = PACKAGE.parent.joinpath(*node.module.split("."))
                for alias in node.names:
                    origin = module / f"{alias.name}.py" if module.is_dir() else module.with_suffix(".py")
                    if (alias.asname or alias.name) in used and origin not in covered:
                        missed.append(f"{path.relative_to(PACKAGE)} takes {alias.name} from {node.module}")
    assert not missed


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[:500], lambda code: code[:900] + bytes([code[900] ^ 1]) + code[901:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_file_is_replaced(folder, damage):
    assert was_compiled()
    (path,) = folder.glob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    assert (was_compiled(), was_compiled()) == (True, False)


def test_a_full_disk_is_only_a_notice(folder, monkeypatch, caplog):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert (was_compiled(), was_compiled()) == (True, True)
    assert caplog.text.count("No space left") == 1
    assert {path.suffix for path in folder.iterdir()} == {".lock"}


def test_a_folder_that_cannot_be_made_is_only_a_notice(folder, caplog):
    folder.write_text("a file")
    assert was_compiled()
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_each_processor_has_its_own_code(folder, monkeypatch):
    assert was_compiled()
    with monkeypatch.context() as other:
        codegen = jit.compiled(double).targetctx.codegen()
        triple, _, features = codegen.magic_tuple()
        other.setattr(type(codegen), "magic_tuple", lambda _: (triple, "another", features))
        assert (was_compiled(), was_compiled()) == (True, False)
    assert not was_compiled()


class Pair(NamedTuple):
    a: float
    b: float


def test_a_named_tuple_whose_fields_have_moved_is_compiled_again(folder):
    assert jit.compiled(first)(Pair(1.0, 2.0)) == 1
    swapped = NamedTuple("Pair", [("b", float), ("a", float)])  # noqa: UP014
    assert jit.compiled(first)(swapped(1.0, 2.0)) == 2


def test_code_that_another_is_compiling_is_waited_for(folder, monkeypatch):
    assert was_compiled()
    (path,) = folder.glob("*.code")
    aside, waiting, found = path.rename(folder / "aside"), threading.Event(), []
    monkeypatch.setattr(entries, "_announce", lambda subject: waiting.set())
    second = threading.Thread(target=lambda: found.append(was_compiled()))
    with locket.lock_file(str(path.with_suffix(".lock"))):
        second.start()
        waiting.wait()
        second.join(0.5)
        aside.rename(path)
    second.join()
    assert found == [False]


def test_a_lock_that_is_never_released_does_not_stop_a_run(folder, monkeypatch):
    assert was_compiled()
    (path,) = folder.glob("*.code")
    path.unlink()
    monkeypatch.setattr(cache, "LONGEST_WAIT", 0)
    with locket.lock_file(str(path.with_suffix(".lock"))):
        assert was_compiled()
