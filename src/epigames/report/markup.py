"""A sentence as HTML. Our sentences put commands and keys in backticks, and a page shows those as code."""

import re

from markupsafe import Markup, escape

# A command or a key, standing as a word of its own. A user's name is set in quotes, so backticks in it match neither
# each other nor ours. explorer.js has the same pattern.
_CODE = re.compile(r"(?<![^\s(])`(epigames [^`\n]+|[a-z_]+)`")


def with_code(sentence: str) -> Markup:
    """The sentence, escaped, with what we put in backticks as code."""
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(sentence))))
