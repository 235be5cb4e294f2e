"""Least squares: the Levenberg-Marquardt driver and small dense algebra."""
