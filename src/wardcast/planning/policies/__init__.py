"""Staffing and admission policies, simulated side by side."""
