"""Studies built on runs: design checks, leakage, dosing, boosters and scenarios."""
