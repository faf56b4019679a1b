"""Every kind of p-value from a listed null distribution."""

SIDES = [{"alternative": "less"}, {"alternative": "greater"}, {}, {"two_sided": "distance"}]
SIMULATED = {
    "method": "monte_carlo",
    "draws": 40_000,
    "precision": {"confidence": 0.99999},
    "seed": 1,
}


def p_values(observed, ways):
    """In the order of SIDES."""
    mean = sum(value * count for value, count in ways.items()) / ways.total()
    less = sum(count for value, count in ways.items() if value <= observed) / ways.total()
    greater = sum(count for value, count in ways.items() if value >= observed) / ways.total()
    far = sum(count for value, count in ways.items() if abs(value - mean) >= abs(observed - mean))
    return less, greater, min(2 * less, 2 * greater, 1), far / ways.total()
