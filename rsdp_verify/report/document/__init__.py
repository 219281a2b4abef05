"""What a report says, as blocks that any format can show."""
