"""Expands a config into points, and stores and verifies them."""
