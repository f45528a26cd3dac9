"""All the code that leans on private parts of Numba and llvmlite, which any release of theirs may change.

It buys three things: a shorter first compilation (`inlining.py`), a safe cache on disk (`cache.py`), and many runs in
vector instructions (`vectors.py`, `vector_math.py` and `views.py`). `addresses.py` calls a user's function,
`entries.py` makes the functions that Python calls, and `backend.py` gathers it all for the rest of the engine.

`assumptions.py` lists what this folder takes for granted. If any of it fails, `engine/choice.py` uses none of it.
To admit a new release of Numba, run `pytest tests/engine` with it: a failing test names the assumption that broke.
"""
