"""From the tidy detector table to a corridor."""
