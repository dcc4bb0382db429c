"""Turns stored results into tables and plots. Nothing here computes a rate."""
