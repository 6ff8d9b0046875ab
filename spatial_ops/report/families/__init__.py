"""The page on which a family looks up its schools. Its script and style are with the other templates."""
