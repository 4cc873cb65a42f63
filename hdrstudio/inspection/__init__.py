"""The inspector's pictures, drawn without Qt so that the window and diagnostics share them."""
