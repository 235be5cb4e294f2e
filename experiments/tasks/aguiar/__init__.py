"""The figures and the table of de Aguiar, Theobalt and Seidel (2006)."""
