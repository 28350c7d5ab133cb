"""The paper's validation appendix, its figures and its claims."""
