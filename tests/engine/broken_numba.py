"""A program that starts epigames on a Numba that has been broken, and prints as JSON what came of it.

`broken_numba.py each` breaks every assumption in turn, in a forked process each, and only starts the engine.
`broken_numba.py product` breaks one for good, and does all of `product()`.
"""

import json
import logging
import os
import sys
import types
from enum import EnumType
from functools import partial, reduce
from importlib import import_module
from importlib.util import find_spec

import numba
import numpy as np


def product():
    """Numbers from each kind of work that uses the internals, in the models that compile soonest."""
    import epigames as eg

    protection = eg.load("protection-sis").set({"days": 100})
    own_protocol = protection.set({"behaviour": {"protocol": eg.Protocol.pairwise(lambda gain: 0.1 * gain)}})
    flu = eg.load("flu").set({"policy.caution": 3.0, "policy.bed_limit": 400, "policy.worlds": 20})
    tables = {
        "run": eg.run(own_protocol).to_pandas(),
        "sweep": eg.sweep(protection, {"protection.cost": [0.5, 1, 2]}, workers=1).to_pandas(),
        "forecast": eg.forecast(flu).to_pandas(),
        "advise": eg.advise(flu).to_pandas(),
    }
    numbers = {name: table.select_dtypes("number").to_numpy(float).tolist() for name, table in tables.items()}
    return numbers | {"groups": solved_in_blocks()}


def solved_in_blocks():
    """The part of a single `groups` run that uses lanes: a solve that inverts, and then one that refines."""
    from epigames.engine.jit import compiled
    from epigames.engine.linear import Matrix, padded, solve

    groups = 20
    contacts = padded(np.random.default_rng(0).random((groups, groups)) / groups)
    matrix = Matrix.of_size(groups, padded)
    x = padded(np.zeros(groups))
    solve_compiled = compiled(solve)
    found = []
    for transposed in (False, True):
        assert solve_compiled(contacts, matrix, padded(np.arange(groups)), x, transposed, 1e-12)
        found.append(x[:groups].tolist())
        matrix.d[:] *= 1.001
    return found


def remove(owner, name):
    """Take an attribute from a module or an object, and from every class that it inherits it from."""
    classes = owner.__mro__ if isinstance(owner, type) else (owner, *type(owner).__mro__)
    for holder in classes:
        if name in vars(holder) and holder is not object:
            delattr(holder, name)


def break_name(module, name, *, signature):
    """Remove something of Numba's, or give it a parameter that nobody passes."""
    *path, last = name.split(".")
    owner = reduce(getattr, path, import_module(module))
    if isinstance(owner, EnumType):  # whose members cannot be removed
        setattr(import_module(module), owner.__name__, object())
    elif signature:
        setattr(owner, last, lambda *arguments, new_in_this_release: None)
    else:
        remove(owner, last)


def epigames_is_asking():
    """Whether our caller's caller is epigames. Numba's own code would have changed along with its parts."""
    return sys._getframe(2).f_globals["__name__"].startswith("epigames")


def break_dispatcher(name):
    from numba.core.dispatcher import Dispatcher

    def hide_from_us(self):
        if epigames_is_asking():
            raise AttributeError(name)
        return vars(self)[name]

    setattr(Dispatcher, name, property(hide_from_us, lambda self, value: vars(self).update({name: value})))


def break_codegen(name):
    remove(numba.njit(lambda: None).targetctx.codegen(), name)


def change_the_pipeline():
    """Keep the name of the method that a kernel's library overrides, and have Numba need what it no longer does."""
    from numba.core.codegen import JITCodeLibrary

    finalize = JITCodeLibrary.finalize
    JITCodeLibrary.finalize = lambda self: (finalize(self), self.codegen.magic_tuple())


def change_the_saved_form():
    from numba.core.compiler import CompileResult

    reduce_code = CompileResult._reduce
    CompileResult._reduce = lambda self: (*reduce_code(self), "one more field")


def change_pointer_arithmetic():
    """Nothing raises, and the lanes read the wrong batch."""
    from numba.core import cgutils

    add = cgutils.pointer_add

    def ignore_our_offset(builder, pointer, *rest):
        return pointer if epigames_is_asking() else add(builder, pointer, *rest)

    cgutils.pointer_add = ignore_our_offset


def change_addresses():
    """An integer is no longer turned into a pointer for us."""
    from llvmlite.ir import IRBuilder

    convert = IRBuilder.inttoptr
    IRBuilder.inttoptr = lambda self, value, *rest: value if epigames_is_asking() else convert(self, value, *rest)


def breakage_of(statement):
    """How to make an assumption false, from the words in which it is stated."""
    subject, *_, last = statement.split()
    if statement.startswith("a jitted function has"):
        return partial(break_dispatcher, last)
    if statement.startswith("the code generator has"):
        return partial(break_codegen, last)
    if subject.startswith(("numba.", "llvmlite.")):
        *module, name = subject.split(".", maxsplit=3 if subject.startswith("numba.") else 2)
        return partial(break_name, ".".join(module), name, signature=last != "exists")
    return {
        "defined": partial(break_name, "numba.extending", "lower_cast", signature=False),
        "entry": change_the_pipeline,
        "compiling": change_the_saved_form,
        "them": change_pointer_arithmetic,
        "address": change_addresses,
    }[last]


def heard_notices():
    notices = []
    handler = logging.Handler()
    handler.emit = lambda record: notices.append(record.getMessage())
    logging.getLogger("epigames").addHandler(handler)
    return notices


def start_the_engine(breakage):
    notices = heard_notices()
    breakage()
    from epigames.engine import lanes

    return {"width": lanes.WIDTH, "notices": notices}


def each():
    # An empty stand-in for the package's `__init__.py`, which would start the engine before anything is broken.
    package = types.ModuleType("epigames")
    package.__path__ = list(find_spec("epigames").submodule_search_locations)
    sys.modules["epigames"] = package
    from epigames.engine.internals.assumptions import AT_EVERY_START, TRIALS

    numba.njit(lambda x: -x)(1.0)  # load the compiler once for all
    for assumption in (*AT_EVERY_START, *TRIALS):
        if child := os.fork():
            os.waitpid(child, 0)
            continue
        try:
            found = start_the_engine(breakage_of(assumption.statement))
            print(json.dumps({"statement": assumption.statement, **found}), flush=True)
        except Exception:
            logging.exception(assumption.statement)
        finally:
            os._exit(0)


def whole_product():
    notices = heard_notices()
    import_module("numba.core.ccallback")  # the last of Numba's own users of this name
    break_name("numba.core.caching", "NullCache", signature=False)
    print(json.dumps({"numbers": product(), "notices": notices}))


if __name__ == "__main__":
    {"each": each, "product": whole_product}[sys.argv[1]]()
