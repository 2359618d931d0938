"""The threshold: the state that a small infection invades, its growth rate there, and R0."""
