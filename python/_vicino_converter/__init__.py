"""The process that decodes and encodes files for vicino's C library, with other libraries.

It stands outside the package so that LAZ needs no NumPy, which is slow to import.
"""
