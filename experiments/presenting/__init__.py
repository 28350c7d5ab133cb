"""Figures and reports. They are drawn without pyplot, so a user's own plots are not disturbed."""
