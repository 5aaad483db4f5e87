"""The public half: post-processing, from closes to centers and to the next layout."""
