"""Structure tensor, colour and intensity maps."""
