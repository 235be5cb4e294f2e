"""Which sample is which marker: `fragments` are cut, `joining` makes tracks, `matching` names."""
