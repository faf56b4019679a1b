"""Use cases about people: who they are, and how they prove it."""
