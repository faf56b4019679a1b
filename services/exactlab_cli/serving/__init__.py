"""`exactlab serve`: the whole server on one machine."""
