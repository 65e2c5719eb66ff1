"""Show results as terminal tables, files, figures and pages."""
