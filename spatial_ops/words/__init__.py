"""Notes -> sentences. Each TOML file here has those of one subject, by code; `pages` has translations."""
