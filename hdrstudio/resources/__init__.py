"""Icons, the stylesheet and the demo bracket."""
