"""Only the changes, in the update language of a store."""
