"""The one general check: that an inequality holds on a box, by intervals over a subdivision that is given."""
