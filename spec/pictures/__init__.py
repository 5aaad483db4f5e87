"""The pictures of the five lemmas. In a checkout, `python -m spec.pictures` redraws them.

Each module runs the reference at a fixed seed, has the lemma's claim judge the run, and draws both.
"""

from . import counting, dense_balls, sensitivity, sketch, transport

PICTURES = {
    "counting": counting.draw,
    "dense-balls": dense_balls.draw,
    "sketch": sketch.draw,
    "semi-coresets": transport.draw,
    "sensitivity": sensitivity.draw,
}
"""By the name of the page that shows each."""
