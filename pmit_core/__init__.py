"""The partial mean independence test (pMIT) and its effect size (pGMC)."""
