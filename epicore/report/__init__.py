"""The report: what was found, and the page that shows it."""
