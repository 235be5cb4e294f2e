"""A study: many subjects and conditions in, tidy tables out."""
