"""The ESG scores of LSEG, formerly Refinitiv (methodology of December 2023)."""
