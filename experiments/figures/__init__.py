"""Figures. They are drawn from tables, without pyplot, so a user's own plots are not disturbed."""
