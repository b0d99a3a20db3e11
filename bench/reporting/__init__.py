"""From stored rows to measures, and from measures to tables, figures and pages."""
