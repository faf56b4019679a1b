"""The web pages. Like the API, they only translate: the work is done by the use cases."""
