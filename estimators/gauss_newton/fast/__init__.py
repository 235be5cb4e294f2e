"""Tracking in time linear in the joints, for frames whose markers alone fix the pose."""
