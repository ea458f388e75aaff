"""Learning one camera from its own footage, with labels that a teacher makes."""
