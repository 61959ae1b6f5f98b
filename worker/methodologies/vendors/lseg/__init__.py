"""The ESG scores of LSEG, formerly Refinitiv."""
