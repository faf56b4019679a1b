"""One module per procedure, named as requests name it; the registry finds them here."""
