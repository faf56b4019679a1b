"""The Kolmogorov-Smirnov distances."""
