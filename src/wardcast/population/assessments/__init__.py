"""From assessments to a yearly model of levels."""
