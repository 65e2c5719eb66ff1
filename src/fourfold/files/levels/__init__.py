"""The third stage decides what each value of a column means, and applies the user's recoding."""
