"""A file for each rule, which lists it in `RULES`. `rule_set` finds them all."""
