"""Search methods, one module each, behind `optimize`."""
