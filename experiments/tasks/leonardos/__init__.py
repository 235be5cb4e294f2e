"""The experiments of Leonardos et al., on 3D motion from one camera."""
