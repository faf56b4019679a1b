"""Sums over the cells of a table of counts: goodness of fit and independence."""
