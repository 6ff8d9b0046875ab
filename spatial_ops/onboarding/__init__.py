"""A new user's first steps: drafting the settings, checking the files, and the sample district."""
