"""Files of rules: TOML for a person to edit, and SHACL for other tools."""
