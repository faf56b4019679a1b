"""The HTTP side. Routes only translate: the work is done by the use cases."""
