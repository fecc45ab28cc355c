"""Compiled selection and variation. Random draws are passed in, so the kernels hold no state."""
