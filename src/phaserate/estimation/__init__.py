"""Turns densities into a rate with its standard error, chunk by chunk."""
