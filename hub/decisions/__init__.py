"""Release, hold or block. A decision is worked out anew whenever an answer or a verdict arrives."""
