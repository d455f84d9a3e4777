"""Results about two competitors."""
