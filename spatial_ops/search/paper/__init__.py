"""The methods that the paper compares, one module each."""
