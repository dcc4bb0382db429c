"""Turns a pair of traces, what was sent and what was received, into a link and its rate."""
