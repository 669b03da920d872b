"""Search spaces, the ask/tell loop and the optimizers."""
