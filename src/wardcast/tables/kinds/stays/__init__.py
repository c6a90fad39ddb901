"""From rows of passages to linked stays."""
