"""Today's plan and the proposals."""
