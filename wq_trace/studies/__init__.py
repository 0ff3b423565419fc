"""Hydraulic and design studies, each with its effect on the water."""
