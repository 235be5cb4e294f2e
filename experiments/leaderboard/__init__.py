"""One mechanism for every comparison: a track scores an entry on each trial of a data set."""
