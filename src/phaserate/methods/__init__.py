"""Ways to turn samples and a channel into information densities. None of them draws samples."""
