"""`estimators.fit`: from files to checked estimates."""
