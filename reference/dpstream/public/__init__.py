"""The public room: from releases to centers, and to the next layout.

It can import nothing that holds a secret. So by Lemma 20 no mistake here costs privacy, and it is
free to use heuristics.
"""
