"""What crosses the trust boundary. All of it is public, and both sides may import it.

`Settings`, `Rules` and a `Layout` go in to the secret room, and a `Release` comes out.
"""
