"""A table's cells as cleaned text, held compactly."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

EMPTY = "the file is empty. Check the path."


def as_categories(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join chunks of rows into one table of categorical columns, with its rows counted from 1.

    A long table is small that way, and each distinct value is cleaned and parsed once.
    """
    # By column: its distinct texts so far, and each chunk's cells as places among those.
    texts: defaultdict[Any, Any] = defaultdict(lambda: np.array([""], dtype=object))
    codes: defaultdict[Any, list[Any]] = defaultdict(list)
    for chunk in chunks:
        for column in chunk.columns:
            known = len(texts[column])  # these come first, and so keep their codes
            places, texts[column] = pd.factorize(np.concatenate([texts[column], chunk[column].to_numpy(dtype=object)]))
            codes[column].append(np.maximum(places[known:], 0).astype(np.int32))  # an absent cell is coded −1
    columns = {}
    for column, written in texts.items():
        clean_codes, clean = pd.factorize(np.array([_cleaned(text) for text in written], dtype=object))
        categories = pd.Index(clean, dtype=object)
        columns[column] = pd.Categorical.from_codes(clean_codes[np.concatenate(codes[column])], categories)
    cells = pd.DataFrame(columns)
    return cells.set_axis(cells.index + 1)


def _cleaned(text: str) -> str:
    """The text without spaces at its ends, and with each accent stored together with its letter."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b"))
