"""The default method's response surface: kriging plus a polynomial, on a warped response with uneven noise."""
