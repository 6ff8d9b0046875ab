"""The map editor: its page, and its local server."""
