"""The tables of a case file. docs/keys.md describes each key."""
