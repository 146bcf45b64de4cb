"""What a supervisor sees across institutions."""
