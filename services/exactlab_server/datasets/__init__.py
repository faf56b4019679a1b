"""Use cases about uploaded files. A file is kept as it came, with the options to read it by."""
