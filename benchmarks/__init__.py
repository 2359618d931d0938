"""Speed, memory and accuracy, each measured beside its yardstick in one run: `make bench`."""
