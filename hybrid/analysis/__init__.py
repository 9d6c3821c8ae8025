"""What is built on `solve`: audits, studies, fronts and sweeps."""
