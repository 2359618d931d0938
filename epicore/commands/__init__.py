"""One module for each command of `epicore`."""
