"""The compiled plan state that every search and compiled chain runs on."""
