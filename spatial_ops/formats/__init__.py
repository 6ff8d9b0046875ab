"""One file to a table or a layer, and back. Nothing here knows of schools."""
