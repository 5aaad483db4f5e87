"""The default profile: private, with a proved bound on changes, and accurate by measurement.

Start with `mechanism`, which states it on one page. The stream is cut into *epochs*. In each, the
secret half adds every row to one cell of a public map, the *layout*, or holds it in a pool if it
is far from all of them. At the epoch's *close* it releases the sums, with noise. The public half
then updates its summary and the centers, and plans the next layout.

    secret/      sees the rows, and is proved private for any layout
    boundary/    what both halves share: the rules, the layout, a close and the tuning constants
    public/      sees only closes. `outlook` has its steps in order, and `evidence` its one model.

spec/practical.md defines the secret half and has the proof. spec/public-half.md explains the rest.
"""
