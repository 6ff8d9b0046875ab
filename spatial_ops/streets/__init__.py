"""Lines -> a network -> trips, names and maps. It knows nothing of schools."""
