"""A Parquet file as rows of text, as a delimited file would give them."""

import io
from collections.abc import Iterator

import pandas as pd

from epigames.errors import InputError

MAGIC = b"PAR1"  # the first bytes of such a file
MOST_CELLS = 50_000_000
_BATCH = 250_000  # rows


def read_parquet(raw: bytes) -> Iterator[pd.DataFrame]:
    """The headings, and then the rows in batches. Columns are counted from 0."""
    try:
        import pyarrow as pa
        from pyarrow import compute, parquet
    except ImportError:
        raise InputError("a Parquet file needs pyarrow. Install it with pip install 'epigames[parquet]'.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        names = [field.name for field in fields if not field.name.startswith("__index_level_") or _is_time(field)]
        cells = file.metadata.num_rows * len(names)
        if cells > MOST_CELLS:
            raise InputError(f"it has {cells:,} cells, past the limit of {MOST_CELLS:,}. Use a smaller file.")
        yield pd.DataFrame([names], dtype=object)
        for batch in file.iter_batches(_BATCH, columns=names):
            texts = [compute.cast(column, pa.string()).fill_null("") for column in batch.columns]
            columns = {place: text.to_numpy(zero_copy_only=False) for place, text in enumerate(texts)}
            yield pd.DataFrame(columns, dtype=object)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file cannot be read ({error}). Fetch or save it again.") from None


def _is_time(field: object) -> bool:
    """Whether a column holds dates. pandas stores its index as a column, which is wanted only then."""
    return str(getattr(field, "type", "")).startswith(("timestamp", "date"))
