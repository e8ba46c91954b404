"""The steps of `check`, and what runs them. It needs only the standard library."""
