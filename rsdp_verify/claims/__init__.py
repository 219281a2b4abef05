"""The claim language and the audit."""
