"""Methods by name: the entries of conf/estimator, or a user's own class."""
