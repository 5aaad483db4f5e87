"""`dpstream-check lemmas`: one row per statement of the paper, kept in statements.toml."""
