"""Judges the paper's claims by computation."""
