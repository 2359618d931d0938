"""The numerical examples of the papers, set beside what epicore finds."""
