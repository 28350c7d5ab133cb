"""Whole tasks as a user asks for them: a sweep, the analysis of a log, a check of the engines."""
