"""The schools: which get a zone, their seats, sites and attendance."""
