"""What a link is, and how to draw samples from it. Nothing here knows a method."""
