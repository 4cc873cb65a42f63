"""Wu's mutual local ternary patterns."""
