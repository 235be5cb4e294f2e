"""Result folders: written all or nothing, each with a summary that lists its files."""

from experiments.outputs.folder import check_folder, staged, write_summary

__all__ = ["check_folder", "staged", "write_summary"]
