"""From text to days, weeks and months."""
