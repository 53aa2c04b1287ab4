"""The sphere, normal gravity and spherical harmonics."""
