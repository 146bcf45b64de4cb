"""Reading: lists, search, timelines and evidence."""
