"""Practical receivers: they recover the carrier, then demap. None of them draws samples."""
