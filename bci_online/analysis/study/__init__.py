"""A study: a folder of session folders, from which every list and table is derived."""
