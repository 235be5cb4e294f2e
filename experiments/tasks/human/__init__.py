"""The human model on other laboratories' marker sets."""
