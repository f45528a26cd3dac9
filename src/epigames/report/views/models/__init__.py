"""A run and its analysis, in a file for each model, named after it. The other files are parts that these share."""
