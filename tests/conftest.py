from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slow tests with real processes go first, so that no core idles at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("service", "web", "client"))
