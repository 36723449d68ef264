"""Multi-path selection and indicator saturation, on plain arrays."""
