"""What operators see, and what they can mend."""
