"""Markov chains on plans, behind `sample`, and conversions to and from GerryChain."""
