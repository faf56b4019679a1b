"""Engines that find null probabilities without sampling."""
