"""Multiple imputation: `chain.py` completes a sample, and `rubin.py` pools what its copies give."""
