"""An SLM's setup, response tables, flatness maps and patterns."""
