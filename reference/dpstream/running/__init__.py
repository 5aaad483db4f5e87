"""A whole run as one frozen value: bounds, a mechanism, its key, and what it published."""
