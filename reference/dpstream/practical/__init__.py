"""The practical profile's two halves, joined as one mechanism for any gate (spec/practical.md)."""
