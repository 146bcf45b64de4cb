"""Whether a screened payment or actor may go on. It is worked out anew whenever an answer or a verdict arrives."""
