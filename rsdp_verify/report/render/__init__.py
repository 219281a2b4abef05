"""A report's blocks as LaTeX, HTML and Markdown."""
