"""Global gravity models in spherical harmonics, and the fields that follow from them."""
